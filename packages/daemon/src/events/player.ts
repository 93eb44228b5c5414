// Shows the lines of a log as the console showed their command, for `bk log replay` and `bk log follow`.

import {
  type ConsoleSettings,
  type InstantKind,
  type LogEvent,
  type Progress,
  type SpanKind,
  type Spans,
  timeOf,
} from "@bk/protocol";
import type { LogPlayer } from "@bk/protocol/offline.ts";
import { type EventSink, EventSpan } from "./invocation.ts";
import { Narrator } from "./narrator.ts";
import { ProgressTracker } from "./progress-tracker.ts";

export class Player implements LogPlayer {
  private now = 0;
  private readonly tracker = new ProgressTracker(() => this.now);
  private readonly sinks: readonly EventSink[];
  private origin: number | undefined;

  constructor(settings: ConsoleSettings, write: (text: string) => void) {
    this.sinks = [this.tracker, new Narrator(settings, this.tracker, write)];
  }

  play(event: LogEvent): void {
    const { SpanStart: start, SpanEnd: end, Instant: instant } = event.data;
    const time = this.advance(timeOf(event));
    const [[kind, data] = []] = Object.entries((start ?? end ?? instant)?.data ?? {});
    if (kind === undefined) return;
    const startTime = time - (end?.duration_us ?? 0) / 1000;
    const span = new EventSpan(this.sinks, kind as SpanKind, event.span_id, event.parent_id, startTime);
    // The types cannot say that the data is that of its own kind.
    if (start) for (const sink of this.sinks) sink.spanStart(span, data as Spans[SpanKind]["start"]);
    else if (end) span.end(data as Spans[SpanKind]["end"], time);
    else for (const sink of this.sinks) sink.instant(kind as InstantKind, data as never, event.parent_id, time);
  }

  progress(time: number): Progress {
    this.advance(time);
    return this.tracker.progress();
  }

  private advance(time: number): number {
    this.origin ??= time;
    this.now = Math.max(this.now, time - this.origin);
    return time - this.origin;
  }
}
