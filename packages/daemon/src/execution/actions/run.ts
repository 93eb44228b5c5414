// The `run` action: the result of a recorded run, or the command itself.

import { TransientUserError } from "@bk/diagnostics";
import type { RunAction } from "../../analysis/action.ts";
import { type RecordedRun, RecordedRuns } from "../cache/recorded-runs.ts";
import type { Built } from "../disk/built.ts";
import type { Attempt } from "./attempt.ts";
import { explainExit } from "./explain-exit.ts";
import { ActionFailure } from "./failure.ts";
import { admit, runLocally } from "./observed-run.ts";
import { collect, reuse } from "./outputs.ts";
import { type PreparedRun, shownCommand } from "./prepare-run.ts";

export async function run(attempt: Attempt<RunAction>, plan: PreparedRun): Promise<Built[]> {
  const runs = new RecordedRuns(attempt, plan, plan.isObserved);
  return (await reuseRun(attempt, runs)) ?? execute(attempt, plan, runs);
}

export function reuseRun(attempt: Attempt, runs: RecordedRuns): Promise<Built[] | undefined> {
  return runs.find((key, byDepFiles) => reuse(attempt, key, byDepFiles));
}

/** Runs the command on this machine. `onCached` is called, later, if its inputs turn out to have stayed as they were. */
export async function execute(
  attempt: Attempt<RunAction>,
  plan: PreparedRun,
  runs: RecordedRuns,
  onCached?: (outputs: readonly Built[], stderr: string, run: RecordedRun) => void,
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
    const reused = isShared ? await reuseRun(attempt, runs) : undefined;
    if (reused) return reused;
    const local = await runLocally(attempt, plan);
    const { result, reads, openedInputs } = local;
    runs.adopt({ key: plan.key, reads });
    if (result.status !== 0 || result.timedOut) throw await explainExit(attempt, plan, result);
    const outputs = await collect(attempt, paths, result.outputs).catch((error: unknown) => {
      if (!(error instanceof TransientUserError)) throw error;
      const failed = { command: shownCommand(plan), digest: plan.key, exit: result };
      throw new ActionFailure(attempt.action, error.message, {}, failed);
    });
    const { linkedByRealPath } = attempt;
    const recorded = await runs.describe({ outputs, openedInputs }, local);
    admit(attempt, plan, local, recorded, () => {
      cache.set(recorded.key, {
        outputs: outputs.map(({ content }) => content),
        stderr: result.stderr,
        linkedByRealPath,
      });
      runs.remember(recorded);
      onCached?.(outputs, result.stderr, recorded);
    });
    return outputs;
  });
}
