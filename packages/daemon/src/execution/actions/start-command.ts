// Turns a prepared `run` action into a job for this machine, and runs it: alone, in a worker or in a working copy.

import { availableParallelism } from "node:os";
import { ExecutionKind } from "@bk/protocol";
import type { RunAction } from "../../analysis/action.ts";
import { digestOf } from "../../files/digest.ts";
import { describeSandbox } from "../places/sandbox/spec.ts";
import type { CommandJob, JobResult, WorkerSpec } from "../places/threads/messages.ts";
import { workingCopyOf } from "../places/working-copy/artifact.ts";
import type { CopiedRun } from "../places/working-copy/working-copy.ts";
import type { Attempt } from "./attempt.ts";
import { type KeptState, metadataText, restorePrevious } from "./incremental.ts";
import type { PreparedRun } from "./prepare-run.ts";
import { commandData } from "./progress.ts";

const CORES = availableParallelism();

/** Only a run in a working copy has more than its result. */
type Ran = Partial<CopiedRun> & Pick<CopiedRun, "result">;

/** Resolves when the command has ended, whatever its exit code. */
export async function startCommand(
  attempt: Attempt<RunAction>,
  plan: PreparedRun,
  state: KeptState | undefined,
): Promise<Ran> {
  const { ctx, action, services, progress } = attempt;
  const { options } = action;
  const { command, worker, parts } = plan;
  const limit = ctx.session.execution.jobs ?? CORES;
  const weight = options.weightPercentage === undefined ? options.weight : (limit * options.weightPercentage) / 100;
  const job: CommandJob = {
    kind: "command",
    traceId: ctx.session.traceId,
    inherited: services.host.inherited(ctx.session),
    executable: services.observer.executable,
    observes: plan.isObserved,
    argv: command.argv,
    env: { ...Object.fromEntries(command.env), ...(options.keepsState && { BK_STATE_DIR: state?.path ?? "" }) },
    cwd: command.cwd,
    program: plan.program.located,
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
  const started = (time: number): void => {
    listener.started(time);
    if (plan.isObserved) services.readSets.runningCode.started(action.category);
  };
  const start = (each = job): Promise<JobResult> => services.pool.run(each, ctx, { ...listener, started });
  const pathOf = (index: number): string => `${services.root}/${job.outputs[index]}`;
  const copy = workingCopyOf(attempt);
  const ran = copy
    ? await (await services.workingCopies()).run(attempt, copy, job, start)
    : { result: await (job.keepsOutputs ? start() : services.earlyCopies.during(action.outputs, pathOf, start)) };
  progress.exited(ran.result);
  return ran;
}

// Decides which actions share a persistent worker's process.

function workerSpec(attempt: Attempt<RunAction>, { worker, parts }: PreparedRun): WorkerSpec | undefined {
  if (!worker) return undefined;
  const { info, command } = worker;
  const { concurrency, streaming } = info;
  // `--no-cache` is for when something undeclared has changed, which an old process may not know.
  const idleSeconds = attempt.ignoresCache ? 0 : info.idleSeconds;
  const spec = { argv: command.argv, env: Object.fromEntries(command.env), concurrency, streaming, idleSeconds };
  if (idleSeconds === 0) return { ...spec, id: digestOf(JSON.stringify([info.name, spec])) };
  // A process that outlives the command stands for all that it was started from.
  const inputs = info.command.inputs.map((input) => attempt.input(input).fingerprint);
  const inherited = attempt.services.host.inherited(attempt.ctx.session);
  return { ...spec, id: digestOf(JSON.stringify([spec, inputs, parts.tools, inherited])) };
}
