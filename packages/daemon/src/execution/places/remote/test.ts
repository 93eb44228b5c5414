// A test where there is a server: a pass from either cache, or a run in one of the places that are allowed.

import type { Command, RunAction } from "../../../analysis/action.ts";
import type { DeclaredCommand, Test } from "../../../analysis/tests.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { Plan } from "../../actions/plan.ts";
import { hasPassed, type RunHere, recallPass, rememberPass, type TestExit } from "../../actions/testing/passes.ts";
import { type RecordedRun, RecordedRuns, resultKey } from "../../cache/recorded-runs.ts";
import type { JobExit } from "../threads/messages.ts";
import type { Cluster } from "./cluster.ts";
import { UNKNOWN_ROOT } from "./commands.ts";
import type { Place } from "./policy.ts";
import { Route } from "./route.ts";

export interface TestToRun {
  readonly test: Test;
  readonly command: DeclaredCommand;
  /** Those of this machine. */
  readonly runs: RecordedRuns;
  readonly runHere: RunHere;
}

export async function runTest(
  cluster: Cluster,
  attempt: Attempt<RunAction>,
  plan: Plan,
  { test, command, runs, runHere }: TestToRun,
): Promise<TestExit> {
  const { ctx, services, progress } = attempt;
  const render = (): Command => ({
    ...command.render({ ...services.paths(ctx), root: UNKNOWN_ROOT }, { absolute: test.hasAbsolutePaths }),
    cwd: plan.command.cwd,
  });
  // A platform that was written for Buck2 expects such tests to stay on this machine.
  const isTied =
    (test.hasAbsolutePaths || test.runsInCellRoot) && plan.executor.remote && !cluster.policy.sendsAllTests;
  const route = await Route.of(cluster, attempt, plan, {
    preference: isTied ? "prefer_local" : "default",
    obstacle: test.resources.length > 0 ? "has `local_resources`" : undefined,
    isCacheable: test.isCacheable,
    command: render,
  });
  const { places } = route.placement;
  const publish = ({ stdout, stderr }: JobExit, run: RecordedRun, wasCached = false): void =>
    route.publish({ outputs: [], stdout, stderr, wasCached }, run);
  const runsAt = (place: Place): RecordedRuns =>
    place === "local" ? runs : new RecordedRuns(attempt, route.keyed(place), false);

  for (const place of places) {
    const exit = await recallPass(attempt, runsAt(place));
    if (exit && place === "local" && runs.current && !services.cache.get(runs.current.key)?.isRemote)
      publish(exit, runs.current, true);
    if (exit) return exit;
  }
  // A test that has failed here is flaky if it has passed elsewhere, and that pass must not hide it.
  const failures = services.store.table("failed-tests-1");
  const hit = failures.get(plan.key) === undefined ? await route.lookUp(() => true) : undefined;
  if (hit) {
    const exit = { status: 0, stdout: hit.result.stdout, stderr: hit.result.stderr, durationMs: 0 };
    const { place, reads } = hit;
    const run = runsAt(place).adopt({ key: resultKey(route.keyed(place).key, reads), reads });
    if (services.materializer.isExact(attempt.inputs)) rememberPass(attempt, runsAt(place), run, exit, true);
    return exit;
  }
  const exit = await route.tryPlaces<TestExit>(
    {
      local: () => {
        attempt.keyed = plan;
        return runHere(publish);
      },
      remote: async () => {
        const { key } = route.keyed("remote");
        attempt.keyed = route.keyed("remote");
        const { exitCode: status, stdout, stderr, timedOut } = await route.execute();
        const exit = { status, stdout, stderr, timedOut, command: plan.command, durationMs: progress.wallTimeMs };
        const isKept = hasPassed(exit) && test.isCacheable && services.materializer.isExact(attempt.inputs);
        if (isKept) rememberPass(attempt, runsAt("remote"), { key }, exit, true);
        return exit;
      },
    },
    (outcome) => outcome.status === "fulfilled" && !hasPassed(outcome.value),
  );
  if (hasPassed(exit)) failures.delete(plan.key);
  else {
    failures.set(plan.key, "failed");
    for (const place of places) await runsAt(place).forgetResults();
  }
  return exit;
}
