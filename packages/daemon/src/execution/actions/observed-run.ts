// Watches a command that runs on this machine: learns what it read, and decides whether its result may be cached.

import { readFileSync, writeFileSync } from "node:fs";
import { runtimeDirectory } from "@bk/protocol/locations.ts";
import type { Command, RunAction } from "../../analysis/action.ts";
import { ABSENT } from "../../files/observed.ts";
import { isWithin } from "../../project/paths.ts";
import { undeclaredPath } from "../cache/dep-files/dep-files.ts";
import { type Access, parseAccesses, sortAccesses } from "../cache/reads/accesses.ts";
import type { Reads, Recording } from "../cache/reads/read-sets.ts";
import type { RecordedRun } from "../cache/recorded-runs.ts";
import type { Guarded } from "../disk/input-guard.ts";
import type { Sight } from "../places/local/launcher.ts";
import type { JobResult } from "../places/threads/messages.ts";
import type { Attempt } from "./attempt.ts";
import { describeAction } from "./failure.ts";
import { type KeptState, openState } from "./incremental.ts";
import { lacksOfferedFiles } from "./offered-files.ts";
import type { PreparedRun } from "./prepare-run.ts";
import { startCommand } from "./start-command.ts";

/** An obstacle that `launcher/observer.c` reports. It is harmless in bk's own sandbox, which moves no file of the machine. */
const MOUNTS = "it changes its view of the file system";

interface Observed extends Partial<Recording> {
  /** The declared inputs that the command opened. Absent if it was not observed, as in a persistent worker. */
  readonly openedInputs?: readonly string[];
  /** Why it could not be observed. */
  readonly obstacle?: string;
}

export interface LocalRun extends Guarded<JobResult>, Observed {
  /** From `Date.now()`. */
  readonly startedAt: number;
  readonly usedState?: true;
}

/** Its inputs must have been placed. Whether it succeeds or not, the action comes to depend on what it read. */
export async function runLocally(attempt: Attempt<RunAction>, plan: PreparedRun): Promise<LocalRun> {
  const { ctx, services, inputs } = attempt;
  const startedAt = Date.now();
  const state = openState(attempt, plan.isSandboxed);
  const guarded = await services.guard.protect(ctx, inputs, () => startCommand(attempt, plan, state));
  const { result, facts, variables = [], accesses, edited = guarded.edited } = guarded.result;
  state?.close(result);
  const observed = await observe(attempt, plan, result.sight, accesses, startedAt, state);
  const known = facts ? [...services.readSets.recordFacts([...facts]), ...(observed.reads ?? [])] : observed.reads;
  const named = variablesListed(attempt, plan, result).concat(variables);
  const reads = await withVariables(attempt, plan.command, named, known);
  const run = { ...guarded, ...observed, result, edited, reads, startedAt, usedState: state?.isWarm || undefined };
  return withWrittenSources(attempt, plan, run);
}

/**
 * For a command that generates sources. The cache cannot restore those, so its result holds only while they stay as it
 * left them. The graph still has the files as they were when the build began, and would give their readers an old result.
 * So an output lists the files with their digests, which gives the readers another key.
 */
async function withWrittenSources(attempt: Attempt<RunAction>, plan: PreparedRun, run: LocalRun): Promise<LocalRun> {
  const { ctx, action, services } = attempt;
  const { readSets } = services;
  const { result, reads = [], openedInputs } = run;
  const at = action.options.writtenSourcesOutput;
  if (at === undefined || openedInputs === undefined || plan.isSandboxed || result.status !== 0) return run;
  const written = await readSets.recordWritten(ctx, parseAccesses(result.sight?.records ?? ""));
  if (written.length === 0) return run;
  if (!(await readSets.hold(ctx, written))) services.distrust(action.key);
  // What is gone may have been a temporary file, with another name in each run.
  const files = readSets.factsOf(written).flatMap(([, name, state]) => (state === ABSENT ? [] : [[name, state]]));
  const bytes = Buffer.from(JSON.stringify(files));
  writeFileSync(`${services.root}/${plan.parts.outputs[at]}`, bytes);
  const outputs = result.outputs.with(at, { bytes: bytes.toString("latin1"), executable: false });
  return { ...run, reads: [...reads, ...written], result: { ...result, outputs } };
}

function variablesListed(
  { action, services }: Attempt<RunAction>,
  { parts, isSandboxed }: PreparedRun,
  { status, outputs }: JobResult,
): string[] {
  const at = action.options.variablesOutput;
  if (at === undefined || isSandboxed || status !== 0 || outputs[at] === "missing") return [];
  return readFileSync(`${services.root}/${parts.outputs[at]}`, "utf8").split("\n");
}

/** Adds the inherited variables among those that the command says it has read. */
export async function withVariables(
  { ctx, action, services }: Attempt<RunAction>,
  command: Command,
  listed: readonly string[],
  reads: Reads | undefined,
): Promise<Reads | undefined> {
  const names = [...new Set(listed)].filter((name) => name !== "" && !command.env.has(name));
  if (names.length === 0) return reads;
  const variables = services.readSets.recordVariables(names, ctx.session.env);
  if (!(await services.readSets.hold(ctx, variables))) services.distrust(action.key);
  return [...(reads ?? []), ...variables];
}

/**
 * Calls `keep` once the run is sure to have read what its record says, which the cache checks later, in a batch.
 * Otherwise the result serves the running commands only, and the next build runs the action again.
 */
export function admit(
  attempt: Attempt,
  plan: PreparedRun,
  local: LocalRun,
  recorded: RecordedRun,
  keep: () => void,
): void {
  const { ctx, action, services, inputs } = attempt;
  const { startedAt, isChecked, edited, disturbance } = local;
  const distrust = (path: string): void => {
    services.distrust(action.key);
    ctx.session.warn({
      message: `\`${path}\` changed during the build`,
      remedy: `the next build runs ${describeAction(action)} again`,
    });
  };
  const disturbed = disturbance?.name.replace(/^\.\//, "") ?? edited;
  const missesOffers = local.openedInputs === undefined && lacksOfferedFiles(attempt);
  if (!services.materializer.isExact(inputs) || missesOffers) services.distrust(action.key);
  else if (disturbance?.isOwnDoing) {
    services.distrust(action.key);
    ctx.session.warn({
      message: `${describeAction(action)} runs every time, because it reads \`${disturbed}\` and then changes it`,
      remedy: "if that is a tool's own cache, add it or its directory to `[bk] observe_ignore`",
    });
  } else if (disturbed !== undefined) distrust(disturbed);
  else {
    const undeclared = recorded.undeclared?.map((path) => undeclaredPath(services.root, path)) ?? [];
    const otherFiles = plan.program.path ? [plan.program.path, ...undeclared] : undeclared;
    services.cache.admit({ inputs, isChecked, otherFiles, startedAt, keep, distrust });
  }
}

async function observe(
  attempt: Attempt<RunAction>,
  plan: PreparedRun,
  sight: Sight | undefined,
  accesses: readonly Access[] | undefined,
  startedAt: number,
  state: KeptState | undefined,
): Promise<Observed> {
  const { ctx, action, services, inputs } = attempt;
  const { root, outDir, observer, readSets } = services;
  const { command, isSandboxed } = plan;
  const obstacle = obstacleTo(plan, sight, [`${root}/${outDir}/tmp`, runtimeDirectory()]);
  if (sight?.records === undefined || obstacle) {
    observer.explainOnce(ctx.session, describeAction(action), obstacle);
    return { obstacle: plan.isObserved ? obstacle : undefined };
  }
  const ownPaths = plan.parts.outputs.concat(plan.metadataPath ?? [], state?.path ?? []);
  const { undeclared, openedInputs } = sortAccesses(accesses ?? parseAccesses(sight.records), {
    root,
    outDir,
    inputs,
    ownPaths,
    isSandboxed,
  });
  const finished = { startedAt, inheritsPath: !command.env.has("PATH"), program: command.argv[0] };
  const recording = await readSets.record(ctx, undeclared, finished);
  // The graph has the files as they were when the build began, and another command may have written one since.
  if (!(await readSets.hold(ctx, recording.reads))) services.distrust(action.key);
  return { ...recording, openedInputs };
}

/** Why the launcher's records cannot be trusted. Reads below `scratch` never count, so odd names there are no obstacle. */
function obstacleTo(
  { worker, isSandboxed }: PreparedRun,
  sight: Sight | undefined,
  scratch: readonly string[],
): string | undefined {
  if (worker) return "it runs in a persistent worker";
  if (sight?.obstacle && !(isSandboxed && sight.obstacle === MOUNTS)) return sight.obstacle;
  const isMisnamed = (path: string): boolean => path.includes("\ufffd") && !scratch.some((top) => isWithin(path, top));
  const hasMisnamed =
    sight?.records?.includes("\ufffd") && parseAccesses(sight.records).some(({ path }) => isMisnamed(path));
  return hasMisnamed ? "it reads a file whose name is not UTF-8" : undefined;
}
