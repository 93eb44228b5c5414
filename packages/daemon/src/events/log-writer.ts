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
import type { EventSink, Span } from "./invocation.ts";
import { LogFile } from "./log-file.ts";
import type { Secrets } from "./secrets.ts";

const FRAME_CHARACTERS = 128 * 1024;

export class LogWriter implements EventSink {
  /** Each is given every line that is written from now on. */
  readonly followers = new Set<(lines: Buffer) => void>();
  private readonly files = new Set<LogFile>();
  private readonly traceField: string;
  /** Taken for each command, because the monotonic clock stops while the machine sleeps. */
  private readonly clockOffset = Date.now() - performance.now();
  private pending: string;

  /** A log that cannot be written goes to `onFailure` and stops nothing else. */
  constructor(
    header: LogHeader,
    private readonly secrets: Secrets,
    private readonly onFailure: (path: string, error: unknown) => void,
  ) {
    this.traceField = `"trace_id":${JSON.stringify(header.trace_id)}`;
    this.pending = `${JSON.stringify({ ...header, bk_log_version: LOG_VERSION })}\n`;
  }

  /** Call it before the first flush. */
  addFile(path: string): void {
    this.files.add(new LogFile(path));
  }

  spanStart<K extends SpanKind>(span: Span<K>, data: Spans[K]["start"]): void {
    this.event(span.startTime, span.id, span.parentId, `"SpanStart":{"data":{"${span.kind}":${JSON.stringify(data)}}}`);
  }

  spanEnd<K extends SpanKind>(span: Span<K>, data: Spans[K]["end"], time: number): void {
    const duration = Math.max(0, Math.round((time - span.startTime) * 1000));
    const [longest, total] = [Math.round(span.longestBusyMs * 1000), Math.round(span.busyMs * 1000)];
    const stats = `"stats":{"max_poll_time_us":${longest},"total_poll_time_us":${total}}`;
    const body = `"SpanEnd":{"duration_us":${duration},${stats},"data":{"${span.kind}":${JSON.stringify(data)}}}`;
    this.event(time, span.id, span.parentId, body);
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K], parentId: number, time: number): void {
    this.event(time, 0, parentId, `"Instant":{"data":{"${kind}":${JSON.stringify(data)}}}`);
  }

  flush(): void {
    if (this.pending === "") return;
    const lines = Buffer.from(this.secrets.hideIn(this.pending));
    this.pending = "";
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
    this.pending += `${JSON.stringify({ Result: result })}\n`;
    this.flush();
    for (const file of this.files) file.close();
    this.files.clear();
    this.followers.clear();
  }

  private event(time: number, spanId: number, parentId: number, body: string): void {
    const milliseconds = time + this.clockOffset;
    const seconds = Math.floor(milliseconds / 1000);
    const nanoseconds = Math.floor((milliseconds - seconds * 1000) * 1000) * 1000;
    const ids = `${this.traceField},"span_id":${spanId},"parent_id":${parentId}`;
    this.pending += `{"Event":{"timestamp":[${seconds},${nanoseconds}],${ids},"data":{${body}}}}\n`;
    if (this.pending.length >= FRAME_CHARACTERS) this.flush();
  }
}
