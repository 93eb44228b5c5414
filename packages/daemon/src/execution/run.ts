// The `run` action: a cache hit, a dep file hit, or the command itself.

import { availableParallelism } from "node:os";
import { TransientUserError } from "@bk/diagnostics";
import { ExecutionKind } from "@bk/protocol";
import type { RunAction } from "../analysis/action.ts";
import type { Attempt } from "./attempt.ts";
import type { Built } from "./built.ts";
import { DepFiles, type PastRun } from "./dep-files.ts";
import { explainExit } from "./exit.ts";
import { ActionFailure, describeAction } from "./failure.ts";
import type { Keyed } from "./history/history.ts";
import { metadataText, rememberPrevious, restorePrevious } from "./incremental.ts";
import { collect, reuse } from "./jobs.ts";
import { actionKey } from "./key.ts";
import { type Plan, planRun, shownCommand } from "./plan.ts";
import { commandData } from "./progress.ts";
import { describeSandbox } from "./sandbox/spec.ts";
import type { CommandJob, JobResult } from "./threads/messages.ts";
import { workerSpec } from "./workers.ts";

const CORES = availableParallelism();

export async function run(attempt: Attempt<RunAction>): Promise<Built[]> {
  const { action } = attempt;
  const plan = await planRun(attempt);
  attempt.keyed = plan;
  let outputs = attempt.remote ? await attempt.remote.run(attempt, plan) : reuse(attempt, plan.key);
  if (!outputs) {
    const depFiles = action.options.hasDepFiles ? new DepFiles(attempt, plan.parts) : undefined;
    const pastKey = await depFiles?.match();
    outputs = (pastKey && reuse(attempt, pastKey, true)) || (await execute(attempt, plan, depFiles));
    attempt.keyed = withUndeclared(plan, depFiles);
  }
  if (action.options.noOutputsCleanup) rememberPrevious(attempt, outputs);
  return outputs;
}

export function withUndeclared(keyed: Keyed, depFiles: DepFiles | undefined): Keyed {
  if (!depFiles?.undeclared.length) return keyed;
  const parts = { ...keyed.parts, inputs: keyed.parts.inputs.concat(depFiles.undeclared) };
  return { parts, key: actionKey(parts) };
}

/** Runs the command on this machine. `onCached` is called, later, if its inputs turn out to have stayed as they were. */
export async function execute(
  attempt: Attempt<RunAction>,
  plan: Plan,
  depFiles: DepFiles | undefined,
  onCached?: (outputs: readonly Built[], stderr: string, seen: PastRun | undefined) => void,
): Promise<Built[]> {
  const { ctx, services, progress, inputs } = attempt;
  const { materializer, cache } = services;
  const placing = materializer.place(ctx, inputs);
  if (placing) {
    progress.enter({ Local: { stage: { MaterializeInputs: {} } } });
    await placing;
  }
  const paths = plan.parts.outputs;
  const isShared = paths.some((path) => materializer.locks.isHeld(path));
  return materializer.locks.hold(plan.metadataPath ? [...paths, plan.metadataPath] : paths, async () => {
    // Another configuration of the target may just have run the same command.
    if (isShared) await cache.settle();
    const reused = isShared ? reuse(attempt, plan.key) : undefined;
    if (reused) return reused;
    const startedAt = Date.now();
    const result = await runJob(attempt, plan);
    if (result.status !== 0 || result.timedOut) throw await explainExit(attempt, plan, result);
    const outputs = await collect(attempt, paths, result.outputs).catch((error: unknown) => {
      if (!(error instanceof TransientUserError)) throw error;
      throw new ActionFailure(
        attempt.action,
        error.message,
        {},
        { command: shownCommand(plan), digest: plan.key, exit: result },
      );
    });
    const seen = await depFiles?.inspect(plan.key, outputs);
    const otherFiles = [
      plan.program.path ?? [],
      seen?.undeclared.map((path) => `${services.root}/${path}`) ?? [],
    ].flat();
    admit(attempt, otherFiles, startedAt, () => {
      cache.set(seen?.key ?? plan.key, { outputs: outputs.map(({ content }) => content), stderr: result.stderr });
      if (seen) depFiles?.remember(seen);
      onCached?.(outputs, result.stderr, seen);
    });
    return outputs;
  });
}

export function admit(
  { ctx, action, services, inputs }: Attempt,
  otherFiles: string[],
  startedAt: number,
  keep: () => void,
): void {
  if (!services.materializer.isExact(inputs)) {
    services.distrust(action.key);
    return;
  }
  const distrust = (path: string): void => {
    services.distrust(action.key);
    ctx.session.warn({
      message: `\`${path}\` changed during the build`,
      remedy: `the next build runs ${describeAction(action)} again`,
    });
  };
  services.cache.admit({ inputs, tools: otherFiles, startedAt, keep, distrust });
}

export async function runJob(attempt: Attempt<RunAction>, plan: Plan): Promise<JobResult> {
  const { ctx, action, services, progress } = attempt;
  const { options } = action;
  const { command, worker, parts } = plan;
  const limit = ctx.session.execution.jobs ?? CORES;
  const weight = options.weightPercentage === undefined ? options.weight : (limit * options.weightPercentage) / 100;
  const job: CommandJob = {
    kind: "command",
    traceId: ctx.session.traceId,
    inherited: services.host.inherited(ctx.session),
    argv: command.argv,
    env: Object.fromEntries(command.env),
    cwd: command.cwd,
    outputs: parts.outputs,
    weight: Math.max(1, Math.ceil(weight)),
    limit,
    keepsOutputs: options.noOutputsCleanup && !attempt.ignoresCache && (await restorePrevious(attempt, parts.outputs)),
    timeoutSeconds: options.timeoutSeconds,
    metadata: plan.metadataPath ? { path: plan.metadataPath, text: metadataText(attempt) } : undefined,
    sandbox: plan.isSandboxed ? describeSandbox(attempt, plan) : undefined,
    worker: workerSpec(attempt, plan),
  };
  for (const path of job.outputs) services.outputs.forget(path);
  const logged = { command: commandData(command, plan.key) };
  const listener = progress.watchJob({ Local: { stage: worker ? { WorkerExecute: logged } : { Execute: logged } } });
  progress.executionKind = worker ? ExecutionKind.localWorker : ExecutionKind.local;
  const result = await services.pool.run(job, ctx, listener);
  progress.exited(result);
  return result;
}
