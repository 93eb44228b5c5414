// Finds the commands that a build ran or took from the cache.

import {
  type ActionData,
  type ActionEndData,
  type CommandData,
  describeAction,
  ExecutionKind,
  type ExecutorStage,
  type LogLine,
  shellQuote,
} from "@bk/protocol";

type CommandDetails = { readonly command: readonly string[]; readonly env: Record<string, string> };

/** How to get an action's result again. */
export type Reproducer =
  | { readonly executor: "Local" | "Worker" | "WorkerInit"; readonly details: CommandDetails }
  | { readonly executor: "Cache" | "CacheQuery"; readonly details: { readonly digest: string } }
  | { readonly executor: "LocalDepFileCache" };

export interface RanAction {
  readonly identity: string;
  readonly reproducers: readonly Reproducer[];
  /** Absent when the log ends before the action does. */
  readonly end?: ActionEndData;
  readonly durationUs?: number;
}

/** In the order in which they finished, and then those that did not. */
export function* ranActions(records: Iterable<LogLine>): Generator<RanAction> {
  const open = new Map<number, { action: ActionData; reproducers: Reproducer[] }>();
  for (const { Event: event } of records) {
    const started = event?.data?.SpanStart?.data;
    if (event && started?.ActionExecution)
      open.set(event.span_id, { action: started.ActionExecution, reproducers: [] });
    const reproducer = started?.ExecutorStage && reproducerOf(started.ExecutorStage.stage);
    if (event && reproducer) open.get(event.parent_id)?.reproducers.push(reproducer);

    const ended = event?.data?.SpanEnd;
    const end = ended?.data.ActionExecution;
    if (!event || !end) continue;
    let reproducers = open.get(event.span_id)?.reproducers ?? [];
    open.delete(event.span_id);
    if (end.execution_kind === ExecutionKind.localDepFile) {
      reproducers = [...reproducers.filter(({ executor }) => executor !== "Cache"), { executor: "LocalDepFileCache" }];
    }
    yield { identity: describeAction(end, true), reproducers, end, durationUs: end.wall_time_us ?? ended.duration_us };
  }
  for (const { action, reproducers } of open.values()) yield { identity: describeAction(action, true), reproducers };
}

/** The executor's name and, for a command, a line to paste into a shell at the project root. */
export function tabulate(reproducer: Reproducer): [executor: string, reproducer: string] {
  const name = reproducer.executor.replace(/(?<=.)[A-Z]/g, "_$&").toLowerCase();
  if (!("details" in reproducer)) return [name, ""];
  if ("digest" in reproducer.details) return [name, reproducer.details.digest];
  const { command, env } = reproducer.details;
  const variables = Object.entries(env).map(([key, value]) => `${key}=${value}`);
  return [name, [...(variables.length > 0 ? ["env", "--", ...variables] : []), ...command].map(shellQuote).join(" ")];
}

function reproducerOf(stage: ExecutorStage): Reproducer | undefined {
  if ("CacheQuery" in stage) return { executor: "CacheQuery", details: { digest: stage.CacheQuery.action_digest } };
  if ("CacheHit" in stage) return { executor: "Cache", details: { digest: stage.CacheHit.action_digest } };
  if (!("Local" in stage)) return undefined;
  const local = stage.Local.stage;
  if ("Execute" in local) return { executor: "Local", details: detailsOf(local.Execute.command) };
  if ("WorkerExecute" in local) return { executor: "Worker", details: detailsOf(local.WorkerExecute.command) };
  return "WorkerInit" in local ? { executor: "WorkerInit", details: detailsOf(local.WorkerInit.command) } : undefined;
}

function detailsOf({ argv, env }: CommandData): CommandDetails {
  return { command: argv, env: Object.fromEntries(env.map(({ key, value }) => [key, value])) };
}
