// Pairs the starts and ends of a log's spans, keeping only those that are open.

import {
  describeAction,
  describeAnalysis,
  type ExecutorStage,
  type LogEvent,
  type LogLine,
  outcomeOf,
  type Spans,
  timeOf,
} from "@bk/protocol";

export interface Stage {
  readonly stage: ExecutorStage;
  readonly start: number;
  end: number;
}

/** A span other than a stage. Times are milliseconds after the log's first event. */
export interface LogStep {
  readonly id: number;
  readonly parentId: number;
  readonly start: number;
  /** For a step that did not finish, the time of the last event. */
  end: number;
  readonly began: { readonly [K in keyof Spans]?: Spans[K]["start"] };
  /** Absent if it did not finish. */
  ended?: { readonly [K in keyof Spans]?: Spans[K]["end"] };
  readonly stages: Stage[];
  /** How an action failed. */
  error?: string;
}

export interface StepOptions {
  /** Reads no further than this time. */
  readonly until?: number;
  readonly onInstant?: (data: NonNullable<LogEvent["data"]["Instant"]>["data"], time: number) => void;
}

/** In the order in which they finished, and then those that did not. */
export function* stepsOf(records: Iterable<LogLine>, { until, onInstant }: StepOptions = {}): Generator<LogStep> {
  const steps = new Map<number, LogStep>();
  const stages = new Map<number, Stage>();
  let origin: number | undefined;
  let latest = 0;
  for (const { Event: event } of records) {
    if (!event) continue;
    origin ??= timeOf(event);
    const time = timeOf(event) - origin;
    latest = Math.min(Math.max(latest, time), until ?? Infinity);
    if (until !== undefined && time > until) continue;
    const { span_id: id, data } = event;
    const began = data.SpanStart?.data;
    if (began?.ExecutorStage) {
      const stage = { stage: began.ExecutorStage.stage, start: time, end: time };
      steps.get(event.parent_id)?.stages.push(stage);
      stages.set(id, stage);
    } else if (began) steps.set(id, { id, parentId: event.parent_id, start: time, end: time, began, stages: [] });
    if (data.Instant) onInstant?.(data.Instant.data, time);
    const failed = data.Instant?.data.ActionError && steps.get(event.parent_id);
    if (failed) failed.error = data.Instant?.data.ActionError?.message;
    const open = data.SpanEnd && (stages.get(id) ?? steps.get(id));
    if (!open) continue;
    open.end = time;
    if (!stages.delete(id) && steps.delete(id)) yield Object.assign(open as LogStep, { ended: data.SpanEnd?.data });
  }
  for (const open of [...stages.values(), ...steps.values()]) open.end = latest;
  yield* steps.values();
}

export function nameOf({ began, ended }: Pick<LogStep, "began" | "ended">, withConfiguration = false): string {
  if (began.ActionExecution) return describeAction(began.ActionExecution, withConfiguration);
  if (began.Analysis) return `${describeAnalysis(began.Analysis)} (analysis)`;
  if (began.Materialization) return `${ended?.Materialization?.path ?? "an output"} (materialization)`;
  if (began.ReUpload)
    return `${describeAction(began.ReUpload, withConfiguration)} (upload of its ${began.ReUpload.what})`;
  if (began.ReDownload) return `${began.ReDownload.path} (download)`;
  if (began.Blocked) return "waiting for other commands";
  if (began.FileWatcher) return "looking for changed files";
  if (began.AskTool) return began.AskTool.command;
  const load = began.Load ?? began.LoadModule;
  return load ? `${load.module_id} (load)` : "the command";
}

/** The stage in which an action's command ran. */
export function executionOf({ stages }: LogStep): Stage | undefined {
  return stages.findLast(({ stage }) => {
    if ("Re" in stage) return "Execute" in stage.Re.stage;
    const local = "Local" in stage ? stage.Local.stage : undefined;
    return local && ("Execute" in local || "WorkerExecute" in local);
  });
}

/** When the step was at work, which leaves out an action's wait for a free slot. */
export function workOf(step: LogStep): { readonly start: number; readonly end: number } {
  const execution = executionOf(step);
  if (execution) return execution;
  return step.stages.some(isQueued) ? { start: step.end, end: step.end } : step;
}

export function isQueued({ stage }: Stage): boolean {
  return "Re" in stage ? "Queue" in stage.Re.stage : "Local" in stage && "Queued" in stage.Local.stage;
}

/** Steps that run beside the commands and overlap each other. */
export function isTransfer({ began }: LogStep): boolean {
  return Boolean(began.Materialization ?? began.ReUpload ?? began.ReDownload);
}

export function isRemote({ stage }: Stage): boolean {
  return "Re" in stage;
}

export function stateOf({ ended }: LogStep): ReturnType<typeof outcomeOf> | "unfinished" {
  if (!ended) return "unfinished";
  if (ended.ActionExecution) return outcomeOf(ended.ActionExecution);
  return (ended.Load ?? ended.LoadModule ?? ended.Analysis)?.error === undefined ? "ran" : "failed";
}

/** Gives commands that ran at the same time different numbers, as the slots of `-j` would. */
export class Workers {
  private readonly freeFrom: number[] = [];

  /** Call it in the order in which the commands ended. */
  assign({ start, end }: Stage): number {
    let chosen = this.freeFrom.length;
    for (const [index, time] of this.freeFrom.entries()) {
      if (time <= start && time > (this.freeFrom[chosen] ?? -Infinity)) chosen = index;
    }
    this.freeFrom[chosen] = end;
    return chosen;
  }
}
