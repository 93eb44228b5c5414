// Finds the commands that a build ran or took from the cache.

import {
  type ActionEndData,
  type CommandData,
  describeAction,
  ExecutionKind,
  type ExecutorStage,
  type LogLine,
  shellQuote,
} from "@bk/protocol";
import { type LogStep, stepsOf } from "./steps.ts";

type CommandDetails = {
  readonly command: readonly string[];
  readonly env: Record<string, string>;
  readonly cwd?: string;
};

/** How to get an action's result again. */
export type Reproducer =
  | { readonly executor: "Local" | "Worker" | "WorkerInit"; readonly details: CommandDetails }
  | { readonly executor: "Cache" | "CacheQuery"; readonly details: { readonly digest: string; readonly remote?: true } }
  | {
      readonly executor: "Re";
      readonly details: { readonly digest: string; readonly platform_properties: Record<string, string> };
    }
  | { readonly executor: "LocalDepFileCache" };

export interface RanAction {
  readonly identity: string;
  readonly category: string;
  readonly reproducers: readonly Reproducer[];
  /** Absent when the log ends before the action does. */
  readonly end?: ActionEndData;
  readonly durationUs?: number;
}

/** In the order in which they finished, and then those that did not. */
export function* ranActions(records: Iterable<LogLine>): Generator<RanAction> {
  for (const step of stepsOf(records)) {
    const [action, end] = [step.began.ActionExecution, step.ended?.ActionExecution];
    if (!action) continue;
    const durationUs = end && (end.wall_time_us ?? (step.end - step.start) * 1000);
    const { category } = action.name;
    yield { identity: describeAction(action, true), category, reproducers: reproducersOf(step), end, durationUs };
  }
}

export function reproducersOf({ stages, ended }: LogStep): Reproducer[] {
  const reproducers = stages.flatMap(({ stage }) => reproducerOf(stage) ?? []);
  if (ended?.ActionExecution?.execution_kind !== ExecutionKind.localDepFile) return reproducers;
  return [...reproducers.filter(({ executor }) => executor !== "Cache"), { executor: "LocalDepFileCache" }];
}

/** The action's key, if it ran a command or came from the cache. */
export function reproducerDigest({ stages }: LogStep): string | undefined {
  const stage = stages.at(-1)?.stage;
  if (stage && "CacheHit" in stage) return stage.CacheHit.action_digest;
  if (stage && "Re" in stage) return Object.values(stage.Re.stage)[0].action_digest;
  const [local] = stage && "Local" in stage ? Object.values(stage.Local.stage) : [];
  return (local as { command?: CommandData } | undefined)?.command?.action_digest;
}

/** The executor's name and, for a command, a line to paste into a shell at the project root. */
export function tabulate(reproducer: Reproducer): [executor: string, reproducer: string] {
  if (reproducer.executor === "LocalDepFileCache") return ["dep_file", ""];
  const name = reproducer.executor.replace(/(?<=.)[A-Z]/g, "_$&").toLowerCase();
  if ("digest" in reproducer.details) return [name, reproducer.details.digest];
  const { command, env, cwd } = reproducer.details;
  const variables = Object.entries(env).map(([key, value]) => `${key}=${value}`);
  const line = [...(variables.length > 0 ? ["env", "--", ...variables] : []), ...command].map(shellQuote).join(" ");
  return [name, cwd ? `(cd ${shellQuote(cwd)} && ${line})` : line];
}

function reproducerOf(stage: ExecutorStage): Reproducer | undefined {
  if ("CacheQuery" in stage) return { executor: "CacheQuery", details: { digest: stage.CacheQuery.action_digest } };
  if ("CacheHit" in stage) {
    return { executor: "Cache", details: { digest: stage.CacheHit.action_digest, remote: stage.CacheHit.remote } };
  }
  if ("Re" in stage && "Execute" in stage.Re.stage) {
    const { action_digest: digest, platform } = stage.Re.stage.Execute;
    const properties = Object.fromEntries(platform.properties.map(({ name, value }) => [name, value]));
    return { executor: "Re", details: { digest, platform_properties: properties } };
  }
  if (!("Local" in stage)) return undefined;
  const local = stage.Local.stage;
  if ("Execute" in local) return { executor: "Local", details: detailsOf(local.Execute.command) };
  if ("WorkerExecute" in local) return { executor: "Worker", details: detailsOf(local.WorkerExecute.command) };
  return "WorkerInit" in local ? { executor: "WorkerInit", details: detailsOf(local.WorkerInit.command) } : undefined;
}

function detailsOf({ argv, env, cwd }: CommandData): CommandDetails {
  return { command: argv, env: Object.fromEntries(env.map(({ key, value }) => [key, value])), cwd };
}
