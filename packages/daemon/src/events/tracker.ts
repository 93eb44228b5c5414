// Follows a command's events to know what is finished and what is running.

import {
  type ActionData,
  type ActionEndData,
  type AnalysisData,
  describeAction,
  describeAnalysis,
  ExecutionKind,
  type LoadData,
  type Progress,
  type SpanKind,
  type Spans,
} from "@bk/protocol";
import type { EventSink, Span } from "./invocation.ts";

const MAX_LISTED = 16;

interface OpenSpan {
  readonly kind: SpanKind;
  readonly data: unknown;
  since: number;
  /** The id of the stage in which an action waits for its turn. */
  queuedIn: number | undefined;
}

/** Descriptions are made only for the few spans that are shown. */
const DESCRIBE: { readonly [K in SpanKind]?: (data: unknown) => string } = {
  FileWatcher: () => "looking for changed files",
  Load: (data) => `${(data as LoadData).module_id} (load)`,
  LoadModule: (data) => `${(data as LoadData).module_id} (load)`,
  Analysis: (data) => `${describeAnalysis(data as AnalysisData)} (analysis)`,
  ActionExecution: (data) => describeAction(data as ActionData, false),
};

export class Tracker implements EventSink {
  readonly counts = { loaded: 0, analysed: 0, ran: 0, cached: 0, failed: 0 };
  private readonly startTime = performance.now();
  private readonly open = new Map<number, OpenSpan>();

  get elapsedMs(): number {
    return performance.now() - this.startTime;
  }

  spanStart<K extends SpanKind>(span: Span<K>, data: Spans[K]["start"]): void {
    if (DESCRIBE[span.kind]) {
      this.open.set(span.id, { kind: span.kind, data, since: span.startTime, queuedIn: undefined });
    } else if (span.kind === "ExecutorStage") {
      const { stage } = data as Spans["ExecutorStage"]["start"];
      const action = this.open.get(span.parentId);
      if (action && "Local" in stage && "Queued" in stage.Local.stage) action.queuedIn = span.id;
    }
  }

  spanEnd<K extends SpanKind>(span: Span<K>, data: Spans[K]["end"], time: number): void {
    this.open.delete(span.id);
    if (span.kind === "Load") this.counts.loaded++;
    else if (span.kind === "Analysis") this.counts.analysed++;
    else if (span.kind === "ActionExecution") this.counts[outcomeOf(data as ActionEndData)]++;
    else if (span.kind === "ExecutorStage") {
      const action = this.open.get(span.parentId);
      if (action?.queuedIn !== span.id) return;
      action.queuedIn = undefined;
      action.since = time;
    }
  }

  instant(): void {}

  progress(): Progress {
    const now = performance.now();
    const running: Progress["running"][number][] = [];
    for (const { kind, data, since, queuedIn } of this.open.values()) {
      if (queuedIn === undefined) running.push({ text: DESCRIBE[kind]?.(data) ?? kind, elapsedMs: now - since });
      if (running.length === MAX_LISTED) break;
    }
    running.sort((a, b) => b.elapsedMs - a.elapsedMs);
    return { ...this.counts, elapsedMs: this.elapsedMs, pending: this.open.size, running };
  }
}

export function outcomeOf({ failed, execution_kind: kind }: ActionEndData): "ran" | "cached" | "failed" {
  if (failed) return "failed";
  return kind === ExecutionKind.localActionCache || kind === ExecutionKind.localDepFile ? "cached" : "ran";
}
