// A test where there is a server: a pass from either cache, or a run in one of the places that are allowed.

import { EnvironmentError } from "@bk/diagnostics";
import type { Command, RunAction } from "../../../analysis/action.ts";
import type { Test } from "../../../analysis/tests.ts";
import type { RemoteResult } from "../../../remote/api.ts";
import type { Store } from "../../../store/store.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import {
  hasPassed,
  isWorthKeeping,
  type RunHere,
  recallPass,
  rememberPass,
  type TestExit,
} from "../../actions/testing/passes.ts";
import { loadResults, type Results, storeResults } from "../../actions/testing/results.ts";
import type { Variant } from "../../actions/testing/variants.ts";
import { type RecordedRun, RecordedRuns, resultKey } from "../../cache/recorded-runs.ts";
import type { Cluster } from "./cluster.ts";
import { UNKNOWN_ROOT } from "./commands.ts";
import type { ExecutionPlace } from "./policy.ts";
import { Route } from "./route.ts";

const FAILURES = "failed-tests-1";

export interface TestToRun {
  readonly test: Test;
  readonly variant: Variant;
  readonly isCacheable: boolean;
  /** For a project at `root`. */
  command(root: string): Command;
  /** Those of this machine. */
  readonly runs: RecordedRuns;
  readonly runHere: RunHere;
}

export async function runTest(
  cluster: Cluster,
  attempt: Attempt<RunAction>,
  plan: PreparedRun,
  { test, variant, isCacheable, command, runs, runHere }: TestToRun,
): Promise<TestExit> {
  const { services, progress } = attempt;
  // A platform that was written for Buck2 expects such tests to stay on this machine.
  const isTied =
    (test.hasAbsolutePaths || test.runsInCellRoot) && plan.executor.remote && !cluster.policy.sendsAllTests;
  const route = await Route.of(cluster, attempt, plan, {
    preference: isTied ? "prefer_local" : "default",
    obstacle: test.resources.length > 0 ? "has `local_resources`" : undefined,
    isCacheable,
    command: () => command(UNKNOWN_ROOT),
  });
  const { places } = route.placement;
  const publish = ({ stdout, stderr, results }: TestExit, run: RecordedRun, wasCached = false): void =>
    route.publish({ outputs: storeResults(services.store, results), stdout, stderr, wasCached }, run);
  const runsAt = (place: ExecutionPlace): RecordedRuns =>
    place === "local" ? runs : new RecordedRuns(attempt, route.keyed(place), false);

  for (const place of places) {
    const exit = await recallPass(attempt, runsAt(place));
    if (exit && place === "local" && runs.current && !services.cache.get(runs.current.key)?.isRemote)
      publish(exit, runs.current, true);
    if (exit) return exit;
  }
  // A test that has failed here is flaky if it has passed elsewhere, and that pass must not hide it.
  const failures = services.store.table(FAILURES);
  const hit = failures.get(plan.key) === undefined ? await route.lookUp(() => true) : undefined;
  const results =
    hit && (await fetchResults(cluster, attempt, plan, hit.result).catch((error) => cluster.tolerate(error)));
  const found = results && { status: 0, stdout: hit.result.stdout, stderr: hit.result.stderr, durationMs: 0, results };
  if (found && !variant.hidesFailure?.(found)) {
    const { place, reads } = hit;
    const run = runsAt(place).adopt({ key: resultKey(route.keyed(place).key, reads), reads });
    if (isWorthKeeping(attempt, found) && services.materializer.isExact(attempt.inputs))
      rememberPass(attempt, runsAt(place), run, found, true);
    return found;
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
        const result = await route.execute();
        const { exitCode: status, stdout, stderr, timedOut } = result;
        const results = await fetchResults(cluster, attempt, plan, result);
        const ended = {
          status,
          stdout,
          stderr,
          timedOut,
          command: plan.command,
          durationMs: progress.wallTimeMs,
          results,
        };
        const exit = { ...ended, hidesFailure: status === 0 && variant.hidesFailure?.(ended) };
        const isKept = isCacheable && isWorthKeeping(attempt, exit) && services.materializer.isExact(attempt.inputs);
        if (isKept) rememberPass(attempt, runsAt("remote"), { key }, exit, true);
        return exit;
      },
    },
    (outcome) => outcome.status === "fulfilled" && !hasPassed(outcome.value),
  );
  if (hasPassed(exit)) failures.delete(plan.key);
  else {
    noteFailure(services.store, plan.key);
    for (const place of places) await runsAt(place).forgetResults();
  }
  return exit;
}

/** Keeps the server's pass from being used until the test has passed here again. */
export function noteFailure(store: Store, key: string): void {
  store.table(FAILURES).set(key, "failed");
}

async function fetchResults(
  cluster: Cluster,
  attempt: Attempt,
  plan: PreparedRun,
  { outputs }: RemoteResult,
): Promise<Results> {
  const { ctx, services } = attempt;
  const { store } = services;
  const files = outputs.filter((content) => content?.kind === "file");
  // Most tests write none, and then an uploaded pass has empty files.
  store.putBytes("");
  if (!files.every(({ digest }) => store.has(digest))) await cluster.download(ctx, plan.parts.outputs[0], files);
  const results = loadResults(store, outputs);
  if (!results) throw new EnvironmentError("the cache has lost what the test wrote");
  return results;
}
