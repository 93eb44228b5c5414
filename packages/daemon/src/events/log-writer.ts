// Writes one command's events as JSON lines in Buck2's shape.

import {
  type InstantKind,
  type Instants,
  LOG_VERSION,
  type LogHeader,
  type LogResult,
  type SpanKind,
  type Spans,
} from "@bk/protocol";
import { AnalysisJson } from "./analysis-json.ts";
import { ByteBuilder } from "./byte-builder.ts";
import type { EventSink, Span } from "./invocation.ts";
import { encodeLines, LogFile } from "./log-file.ts";
import type { Secrets } from "./secrets.ts";

const FRAME_BYTES = 128 * 1024;

const TIMESTAMP = Buffer.from('{"Event":{"timestamp":[');
const COMMA = Buffer.from(",");
const PARENT_ID = Buffer.from(',"parent_id":');
const DURATION = Buffer.from(',"data":{"SpanEnd":{"duration_us":');
const LONGEST_POLL = Buffer.from(',"stats":{"max_poll_time_us":');
const TOTAL_POLL = Buffer.from(',"total_poll_time_us":');
const END_OF_EVENT = Buffer.from("}}}}}\n");
const startOpening = openings(',"data":{"SpanStart":{');
const endOpening = openings("},");
const instantOpening = openings(',"data":{"Instant":{');

/** For each kind of event, the text that leads up to its data. */
function openings(before: string): (kind: string) => Buffer {
  const known: Record<string, Buffer | undefined> = {};
  return (kind) => {
    known[kind] ??= Buffer.from(`${before}"data":{"${kind}":`);
    return known[kind];
  };
}

export class LogWriter implements EventSink {
  /** Each is given every line that is written from now on. */
  readonly followers = new Set<(lines: Buffer) => void>();
  private readonly files = new Set<LogFile>();
  /** From the end of the timestamp to the id of the span. */
  private readonly traceField: Buffer;
  /** Taken for each command, because the monotonic clock stops while the machine sleeps. */
  private readonly clockOffset = Date.now() - performance.now();
  private readonly pending = new ByteBuilder();
  private readonly analyses = new AnalysisJson((value) => this.json(value));

  /** A log that cannot be written goes to `onFailure` and stops nothing else. */
  constructor(
    header: LogHeader,
    private readonly secrets: Secrets,
    private readonly onFailure: (path: string, error: unknown) => void,
  ) {
    this.traceField = Buffer.from(`],"trace_id":${JSON.stringify(header.trace_id)},"span_id":`);
    this.pending.text(`${this.json({ ...header, bk_log_version: LOG_VERSION })}\n`);
  }

  /** Call it before the first flush. */
  addFile(path: string): void {
    this.files.add(new LogFile(path));
  }

  /** The same for a stream that the client has opened at `path`. */
  addStream(write: (bytes: Uint8Array) => void, path: string): void {
    this.followers.add((lines) => write(encodeLines(lines, path)));
  }

  spanStart<K extends SpanKind>(span: Span<K>, data: Spans[K]["start"]): void {
    this.end(this.begin(span.startTime, span.id, span.parentId).bytes(startOpening(span.kind)), span.kind, data);
  }

  spanEnd<K extends SpanKind>(span: Span<K>, data: Spans[K]["end"], time: number): void {
    const line = this.begin(time, span.id, span.parentId);
    line.bytes(DURATION).count(microseconds(time - span.startTime));
    line.bytes(LONGEST_POLL).count(microseconds(span.longestBusyMs));
    line.bytes(TOTAL_POLL).count(microseconds(span.busyMs));
    this.end(line.bytes(endOpening(span.kind)), span.kind, data);
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K], parentId: number, time: number): void {
    this.end(this.begin(time, 0, parentId).bytes(instantOpening(kind)), kind, data);
  }

  flush(): void {
    if (this.pending.length === 0) return;
    const lines = this.pending.take();
    for (const follower of this.followers) follower(lines);
    for (const file of this.files) {
      try {
        file.write(lines);
      } catch (error) {
        this.files.delete(file);
        file.close();
        this.onFailure(file.path, error);
      }
    }
  }

  /** Writes the last line. Later events, from work that another command took over, are dropped. */
  finish(result: LogResult): void {
    this.pending.text(`${this.json({ Result: result })}\n`);
    this.flush();
    for (const file of this.files) file.close();
    this.files.clear();
    this.followers.clear();
  }

  private begin(time: number, spanId: number, parentId: number): ByteBuilder {
    const milliseconds = time + this.clockOffset;
    const seconds = Math.floor(milliseconds / 1000);
    const nanoseconds = Math.floor((milliseconds - seconds * 1000) * 1000) * 1000;
    this.pending.bytes(TIMESTAMP).count(seconds).bytes(COMMA).count(nanoseconds);
    return this.pending.bytes(this.traceField).count(spanId).bytes(PARENT_ID).count(parentId);
  }

  private end(line: ByteBuilder, kind: SpanKind | InstantKind, data: unknown): void {
    if (kind === "Analysis") this.analyses.write(line, data as Spans["Analysis"]["end"]);
    else line.text(this.json(data));
    if (line.bytes(END_OF_EVENT).length >= FRAME_BYTES) this.flush();
  }

  private json(value: unknown): string {
    return this.secrets.hideIn(JSON.stringify(value));
  }
}

function microseconds(milliseconds: number): number {
  return Math.max(0, Math.round(milliseconds * 1000));
}
