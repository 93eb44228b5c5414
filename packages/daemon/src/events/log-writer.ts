// Writes one command's events as JSON lines in Buck2's shape, and deletes old logs.

import { readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import {
  type InstantKind,
  type Instants,
  LOG_VERSION,
  type LogHeader,
  type LogResult,
  logFileName,
  logsNewestFirst,
  type SpanKind,
  type Spans,
} from "@bk/protocol";
import type { EventSink, EventSpan } from "./invocation.ts";
import { encodeLines, LogFile } from "./log-file.ts";
import type { Secrets } from "./secrets.ts";

/** In characters. A log that is cut off loses at most its last frame. */
const FRAME_LENGTH = 128 * 1024;

export class LogWriter implements EventSink {
  /** Each is given every line that is written from now on. */
  readonly followers = new Set<(lines: Buffer) => void>();
  private readonly files = new Set<LogFile>();
  private readonly traceId: string;
  /** Taken for each command, because the monotonic clock stops while the machine sleeps. */
  private readonly clockOffset = Date.now() - performance.now();
  private pending = "";

  /** A log that cannot be written goes to `onFailure` and stops nothing else. */
  constructor(
    header: LogHeader,
    private readonly secrets: Secrets,
    private readonly onFailure: (path: string, error: unknown) => void,
  ) {
    this.traceId = header.trace_id;
    this.addLine({ ...header, bk_log_version: LOG_VERSION });
  }

  /** Call it before the first flush. */
  addFile(path: string): void {
    this.files.add(new LogFile(path));
  }

  /** The same for a stream that the client has opened at `path`. */
  addStream(write: (bytes: Uint8Array) => void, path: string): void {
    this.followers.add((lines) => write(encodeLines(lines, path)));
  }

  spanStart<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["start"]): void {
    this.addEvent(span.startTime, span.id, span.parentId, { SpanStart: { data: { [span.kind]: data } } });
  }

  spanEnd<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["end"], time: number): void {
    const stats = { max_poll_time_us: microseconds(span.longestBusyMs), total_poll_time_us: microseconds(span.busyMs) };
    const end = { duration_us: microseconds(time - span.startTime), stats, data: { [span.kind]: data } };
    this.addEvent(time, span.id, span.parentId, { SpanEnd: end });
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K], parentId: number, time: number): void {
    this.addEvent(time, 0, parentId, { Instant: { data: { [kind]: data } } });
  }

  flush(): void {
    if (this.pending === "") return;
    const lines = Buffer.from(this.pending);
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
    this.addLine({ Result: result });
    this.flush();
    for (const file of this.files) file.close();
    this.files.clear();
    this.followers.clear();
  }

  private addEvent(time: number, span_id: number, parent_id: number, data: object): void {
    const milliseconds = time + this.clockOffset;
    const seconds = Math.floor(milliseconds / 1000);
    const timestamp = [seconds, Math.floor((milliseconds - seconds * 1000) * 1000) * 1000];
    this.addLine({ Event: { timestamp, trace_id: this.traceId, span_id, parent_id, data } });
    if (this.pending.length >= FRAME_LENGTH) this.flush();
  }

  private addLine(value: object): void {
    this.pending += `${this.secrets.hideIn(JSON.stringify(value))}\n`;
  }
}

function microseconds(milliseconds: number): number {
  return Math.max(0, Math.round(milliseconds * 1000));
}

// Deletes old event logs.

export const DEFAULT_RETAINED_LOGS = 200;

export class LogRetention {
  /** `[buck2] retained_event_logs`. Nothing is deleted until a command has read the config. */
  limit = Infinity;
  private readonly running = new Set<string>();
  /** For each log that this daemon has finished, a name that sorts by that time. A long build's log is not an old one. */
  private readonly ends = new Map<string, string>();

  constructor(private readonly directory: string) {}

  noteStart(path: string): void {
    this.running.add(basename(path));
  }

  /** The logs of this command and of all running ones stay, whatever the limit. */
  noteEnd(path: string): void {
    try {
      this.prune();
    } catch {
      // The directory was deleted or cannot be written, and then it does not grow either.
    }
    this.running.delete(basename(path));
    this.ends.set(basename(path), logFileName(new Date(), "", ""));
  }

  private prune(): void {
    const finished = logsNewestFirst(readdirSync(this.directory)).filter((name) => !this.running.has(name));
    const endOf = (name: string): string => this.ends.get(name) ?? name;
    finished.sort((a, b) => Number(endOf(a) < endOf(b)) - Number(endOf(a) > endOf(b)));
    for (const name of finished.slice(Math.max(0, this.limit - this.running.size))) {
      rmSync(join(this.directory, name), { force: true });
      this.ends.delete(name);
    }
  }
}
