// Follows a command's events to know what is finished and what is running.

import {
  type ActionData,
  type ActionEndData,
  ActionKind,
  type AnalysisData,
  describeAction,
  describeAnalysis,
  ExecutionKind,
  type ExecutorStage,
  formatBytes,
  type InstantKind,
  type Instants,
  type LoadData,
  outcomeOf,
  type Progress,
  type SpanKind,
  type Spans,
} from "@bk/protocol";
import type { EventSink, EventSpan } from "./invocation.ts";

const MAX_LISTED = 16;

interface OpenSpan {
  readonly kind: SpanKind;
  readonly data: unknown;
  since: number;
  /** The id of the stage in which an action waits for its turn. */
  queuedIn: number | undefined;
  download?: Instants["DownloadProgress"];
  /** What an action is doing on a remote server. */
  remotely?: string;
}

/** Descriptions are made only for the few spans that are shown. */
const DESCRIBE: { readonly [K in SpanKind]?: (data: unknown) => string } = {
  FileWatcher: () => "looking for changed files",
  Load: (data) => `${(data as LoadData).module_id} (load)`,
  AskTool: (data) => (data as { command: string }).command,
  LoadModule: (data) => `${(data as LoadData).module_id} (load)`,
  Analysis: (data) => `${describeAnalysis(data as AnalysisData)} (analysis)`,
  ActionExecution: (data) => describeAction(data as ActionData, false),
  ReUpload: (data) => `${describeAction(data as ActionData, false)} [uploading]`,
  ReDownload: (data) => `${(data as Spans["ReDownload"]["start"]).path} [downloading]`,
};

export class ProgressTracker implements EventSink {
  /** `ran` also has the actions that bk performs itself, such as writes, which are never cached. */
  readonly counts = { loaded: 0, analysed: 0, ran: 0, commands: 0, cached: 0, failed: 0, cancelled: 0 };
  /** `ran` and `cached` are parts of `commands` and `cached` above. */
  readonly remote = { ran: 0, cached: 0, uploadedBytes: 0, downloadedBytes: 0 };
  private readonly startTime: number;
  private readonly open = new Map<number, OpenSpan>();

  constructor(private readonly now = (): number => performance.now()) {
    this.startTime = now();
  }

  get elapsedMs(): number {
    return this.now() - this.startTime;
  }

  spanStart<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["start"]): void {
    if (DESCRIBE[span.kind]) {
      this.open.set(span.id, { kind: span.kind, data, since: span.startTime, queuedIn: undefined });
    } else if (span.kind === "ExecutorStage") {
      const { stage } = data as Spans["ExecutorStage"]["start"];
      const action = this.open.get(span.parentId);
      if (action && "Local" in stage && "Queued" in stage.Local.stage) action.queuedIn = span.id;
      if (action) action.remotely = describeRemoteStage(stage);
    }
  }

  spanEnd<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["end"], time: number): void {
    this.open.delete(span.id);
    if (span.kind === "Load") this.counts.loaded++;
    else if (span.kind === "Analysis") this.counts.analysed++;
    else if (span.kind === "ActionExecution") this.countAction(data as ActionEndData);
    else if (span.kind === "ReUpload") this.remote.uploadedBytes += (data as Spans["ReUpload"]["end"]).bytes_uploaded;
    else if (span.kind === "ReDownload") {
      this.remote.downloadedBytes += (data as Spans["ReDownload"]["end"]).bytes_downloaded;
    } else if (span.kind === "ExecutorStage") {
      const action = this.open.get(span.parentId);
      if (action?.queuedIn !== span.id) return;
      action.queuedIn = undefined;
      action.since = time;
    }
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K], parentId: number): void {
    const action = kind === "DownloadProgress" ? this.open.get(parentId) : undefined;
    if (action) action.download = data as Instants["DownloadProgress"];
  }

  private countAction(action: ActionEndData): void {
    const outcome = outcomeOf(action);
    this.counts[outcome]++;
    if (outcome === "ran" && action.kind === ActionKind.run) this.counts.commands++;
    if (outcome === "ran" && action.execution_kind === ExecutionKind.remote) this.remote.ran++;
    if (outcome === "cached" && action.execution_kind === ExecutionKind.actionCache) this.remote.cached++;
  }

  /** `blocked` is the number of actions that have no span yet. */
  progress(blocked = 0): Progress {
    const now = this.now();
    const running: Progress["running"][number][] = [];
    for (const { kind, data, since, queuedIn, download, remotely = "" } of this.open.values()) {
      if (queuedIn !== undefined) continue;
      running.push({
        text: `${DESCRIBE[kind]?.(data) ?? kind}${describeDownload(download)}${remotely}`,
        elapsedMs: now - since,
      });
      if (running.length === MAX_LISTED) break;
    }
    running.sort((a, b) => b.elapsedMs - a.elapsedMs);
    return { ...this.counts, elapsedMs: this.elapsedMs, pending: this.open.size + blocked, running };
  }
}

function describeRemoteStage(stage: ExecutorStage): string | undefined {
  if ("CacheQuery" in stage) return " [remote cache]";
  if (!("Re" in stage)) return undefined;
  return "Queue" in stage.Re.stage ? " [remote queue]" : " [remote]";
}

function describeDownload(download: Instants["DownloadProgress"] | undefined): string {
  if (!download) return "";
  const { bytes, total_bytes: total } = download;
  return ` ${formatBytes(bytes)}${total ? ` of ${formatBytes(total)}` : ""}`;
}
