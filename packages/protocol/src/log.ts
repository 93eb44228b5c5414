// The lines of an event log, and the names by which its actions and analyses are shown. See docs/event-log.md.

import {
  type ActionData,
  type ActionEndData,
  type AnalysisData,
  type ConfiguredTargetData,
  ExecutionKind,
  type Instants,
  type OwnerData,
  type Spans,
} from "./events.ts";

export const LOG_VERSION = 1;

export interface LogHeader {
  readonly bk_log_version?: number;
  readonly command_line_args: readonly string[];
  readonly expanded_command_line_args: readonly string[];
  readonly working_dir: string;
  readonly project_root?: string;
  readonly trace_id: string;
}

/** Exactly one field is present at each level. */
export interface LogEvent {
  /** Seconds and nanoseconds since 1970. */
  readonly timestamp: readonly [number, number];
  readonly trace_id: string;
  readonly span_id: number;
  readonly parent_id: number;
  readonly data: {
    readonly SpanStart?: { readonly data: { readonly [K in keyof Spans]?: Spans[K]["start"] } };
    readonly SpanEnd?: {
      readonly duration_us: number;
      /** The time for which its Starlark held the daemon's main thread: at the longest, and in all. */
      readonly stats?: { readonly max_poll_time_us: number; readonly total_poll_time_us: number };
      readonly data: { readonly [K in keyof Spans]?: Spans[K]["end"] };
    };
    readonly Instant?: { readonly data: Partial<Instants> };
  };
}

export interface LogResult {
  readonly exit_code: number;
  readonly result: Record<string, object>;
}

/** Any line after the header. */
export interface LogLine {
  readonly Event?: LogEvent;
  readonly Result?: LogResult;
}

/** Milliseconds since 1970. */
export function timeOf({ timestamp: [seconds, nanoseconds] }: LogEvent): number {
  return seconds * 1000 + nanoseconds / 1e6;
}

export function outcomeOf(action: ActionEndData): "ran" | "cached" | "failed" | "cancelled" {
  if (action.failed) return action.cancelled ? "cancelled" : "failed";
  return isCacheHit(action.execution_kind) ? "cached" : "ran";
}

export function isCacheHit(kind: ActionEndData["execution_kind"]): boolean {
  return (
    kind === ExecutionKind.localActionCache || kind === ExecutionKind.localDepFile || kind === ExecutionKind.actionCache
  );
}

// The names of log files.

const LOG_SUFFIX = "_events.jsonl.zst";
/** A copy that the user has saved there under another name is not one of bk's. */
const LOG_NAME = /^\d{8}T[\d.]+Z_[\w-]+_[0-9a-f-]{36}_events\.jsonl\.zst$/;

/** Names sort by the time at which the command started. */
export function logFileName(startedAt: Date, command: string, traceId: string): string {
  const time = startedAt.toISOString().replace(/[-:]/g, "");
  return `${time}_${command.replaceAll(" ", "-")}_${traceId}${LOG_SUFFIX}`;
}

/** The logs among the entries of a log directory, newest first. */
export function logsNewestFirst(names: readonly string[]): string[] {
  return names
    .filter((name) => LOG_NAME.test(name))
    .sort()
    .reverse();
}

export function isLogOfTrace(name: string, traceId: string): boolean {
  return name.endsWith(`_${traceId.toLowerCase()}${LOG_SUFFIX}`);
}

/** Such as `root//app:main (linux#a1b2) (compile main.c)`; the configuration is left out where it is only noise. */
export function describeAction({ key, name }: Pick<ActionData, "key" | "name">, withConfiguration: boolean): string {
  const identifier = name.identifier ? ` ${name.identifier}` : "";
  return `${describeOwner(key.owner, withConfiguration)} (${name.category}${identifier})`;
}

export function describeAnalysis({ target }: AnalysisData): string {
  if ("StandardTarget" in target) return describeLabel(target.StandardTarget.label);
  return describeOwner("DynamicLambda" in target ? target.DynamicLambda.owner : target, false);
}

export function describeOwner(owner: OwnerData, withConfiguration: boolean): string {
  if ("AnonTarget" in owner) return `${describeLabel(owner.AnonTarget.name)} (anon: ${owner.AnonTarget.hash})`;
  if ("BxlKey" in owner) return `${owner.BxlKey.label.bxl_path}:${owner.BxlKey.label.name}`;
  const { label, configuration } = owner.TargetLabel;
  return withConfiguration ? `${describeLabel(label)} (${configuration.full_name})` : describeLabel(label);
}

function describeLabel(label: ConfiguredTargetData["label"]): string {
  return `${label.package}:${label.name}`;
}
