// How a test ended, and its passes in the action cache. A pass's outputs are what the test printed, and its results.

import { ExecutionKind } from "@bk/protocol";
import type { Command } from "../../../analysis/action.ts";
import { secrets } from "../../../events/secrets.ts";
import { fileContent } from "../../../files/content.ts";
import type { Reads } from "../../cache/reads/read-sets.ts";
import type { RecordedRun, RecordedRuns } from "../../cache/recorded-runs.ts";
import type { JobExit } from "../../places/threads/messages.ts";
import type { Attempt } from "../attempt.ts";
import { haveSecrets, loadResults, type Results, storeResults } from "./results.ts";

export interface TestExit extends JobExit {
  /** Absent for a pass from the cache. */
  readonly command?: Command;
  readonly durationMs: number;
  /** Absent if it was not observed. */
  readonly reads?: Reads;
  readonly results: Results;
  /** It exited with 0, but its report shows that it failed. */
  readonly hidesFailure?: boolean;
  /** The key of the test's own command, whichever of its cases ran. */
  readonly key?: string;
  /** For a run on this machine, the undeclared files of the project that it read, each with what it found. */
  readonly undeclared?: Readonly<Record<string, string>>;
}

/** `onCached` is called, later, for a pass whose inputs turn out to have stayed as they were. */
export type RunHere = (onCached?: (exit: TestExit, run: RecordedRun) => void) => Promise<TestExit>;

export function hasPassed({ status, timedOut, hidesFailure }: TestExit): boolean {
  return status === 0 && !timedOut && !hidesFailure;
}

/** A list is of no use with a secret hidden in it, since such a name would choose no case. */
export function isWorthKeeping({ action }: Attempt, exit: TestExit): boolean {
  return hasPassed(exit) && !(action.category === "test.list" && haveSecrets(exit.results));
}

export function recallPass(
  { services: { cache, store }, progress }: Attempt,
  runs: RecordedRuns,
): Promise<TestExit | undefined> {
  return runs.find((key) => {
    const outputs = cache.get(key)?.outputs ?? [];
    const [stdout, stderr] = outputs
      .slice(0, 2)
      .map((output) => (output.kind === "file" ? store.getBytes(output.digest) : undefined));
    const results = loadResults(store, outputs.slice(2));
    if (!stdout || !stderr || !results) return undefined;
    progress.executionKind = ExecutionKind.localActionCache;
    progress.enter({ CacheHit: { action_digest: key } });
    return { status: 0, stdout: stdout.toString(), stderr: stderr.toString(), durationMs: 0, results };
  });
}

export function rememberPass(
  { services: { cache, store } }: Attempt,
  runs: RecordedRuns,
  run: RecordedRun,
  exit: TestExit,
  isRemote?: true,
): void {
  const outputs = [exit.stdout, exit.stderr].map((text) => fileContent(store.putBytes(secrets.hide(text)), false));
  cache.set(run.key, { outputs: [...outputs, ...storeResults(store, exit.results)], isRemote });
  runs.remember(run);
}
