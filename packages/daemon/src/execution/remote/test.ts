// A test where there is a server: a pass from either cache, or a run in one of the places that are allowed.

import type { Command, RunAction } from "../../analysis/action.ts";
import type { DeclaredCommand, Test } from "../../analysis/tests.ts";
import type { Attempt } from "../attempt.ts";
import type { Plan } from "../plan.ts";
import { hasPassed, type RunHere, recall, rememberPass, type TestExit } from "../testing/test-run.ts";
import type { JobExit } from "../threads/messages.ts";
import type { Cluster } from "./cluster.ts";
import { UNKNOWN_ROOT } from "./commands.ts";
import { Route } from "./route.ts";

export interface TestToRun {
  readonly test: Test;
  readonly command: DeclaredCommand;
  readonly runHere: RunHere;
}

export async function runTest(
  cluster: Cluster,
  attempt: Attempt<RunAction>,
  plan: Plan,
  { test, command, runHere }: TestToRun,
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
  const publish = ({ stdout, stderr }: JobExit, wasCached = false): void =>
    route.publish({ outputs: [], stdout, stderr, wasCached });

  for (const place of places) {
    attempt.keyed = route.keyed(place);
    const exit = recall(attempt, attempt.keyed.key);
    if (exit && place === "local" && !services.cache.get(plan.key)?.isRemote) publish(exit, true);
    if (exit) return exit;
  }
  // A test that has failed here is flaky if it has passed elsewhere, and that pass must not hide it.
  const failures = services.store.table("failed-tests-1");
  const hit = failures.get(plan.key) === undefined ? await route.lookUp(() => true) : undefined;
  if (hit) {
    const exit = { status: 0, stdout: hit.result.stdout, stderr: hit.result.stderr, durationMs: 0 };
    attempt.keyed = route.keyed(hit.place);
    if (services.materializer.isExact(attempt.inputs)) rememberPass(attempt, attempt.keyed.key, exit, true);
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
        if (isKept) rememberPass(attempt, key, exit, true);
        return exit;
      },
    },
    (outcome) => outcome.status === "fulfilled" && !hasPassed(outcome.value),
  );
  if (hasPassed(exit)) failures.delete(plan.key);
  else {
    failures.set(plan.key, "failed");
    for (const place of places) services.cache.forget(route.keyed(place).key);
  }
  return exit;
}
