// What became of each test.

import { formatDuration } from "@bk/protocol";
import { secrets } from "../../events/secrets.ts";
import { hasPassed } from "../../execution/actions/testing/passes.ts";
import type { PackageLabel } from "../../project/labels.ts";
import type { Rounds } from "./attempts.ts";
import type { CaseRun } from "./case-runner.ts";

/** As much of one stream as bk keeps of any command. */
const MAX_PRINTED = 1024 * 1024;

export interface Judgement {
  /**
   * `flaky`: it both failed and passed. `error`: it could not be built or started. `skipped`: the command stopped first.
   * `unmatched`: it has none of the chosen cases.
   */
  readonly status: "pass" | "flaky" | "fail" | "timeout" | "error" | "skipped" | "unmatched" | "listed";
  /** One line. */
  readonly reason: string;
  /** Present if it ran, or had passed before. */
  readonly rounds?: Rounds;
  /** For `--list`. */
  readonly listed?: readonly string[];
  /** What may put a failure right. */
  readonly advice?: readonly string[];
  readonly errors?: readonly unknown[];
}

export interface Verdict extends Judgement {
  readonly pkg: PackageLabel;
  /** The label, with its `?modifiers`. */
  readonly name: string;
}

export function judge(rounds: Rounds, runsPerTest: number, timeoutSeconds: number): Judgement {
  const { runs, failures, failedRounds } = rounds;
  const time = formatDuration(durationOf(rounds));
  const failedRuns = runs.filter(({ exit }) => !hasPassed(exit)).length;
  if (failedRuns === 0) {
    const reason = isCached(rounds) ? "cached" : runsPerTest > 1 ? `${runsPerTest} runs in ${time}` : time;
    return { status: "pass", reason, rounds };
  }
  if (failedRounds === 0) return { status: "flaky", reason: `failed ${failedRuns} of ${runs.length} runs`, rounds };
  if (failedRounds < runsPerTest)
    return { status: "flaky", reason: `failed ${failedRounds} of ${runsPerTest} runs`, rounds };
  const [{ exit }] = failures;
  const times = failedRuns > failures.length || runsPerTest > 1 ? `; ${failedRuns} of ${runs.length} runs failed` : "";
  if (exit.timedOut) return { status: "timeout", reason: `stopped at its limit of ${timeoutSeconds}s${times}`, rounds };
  const ending = exit.hidesFailure ? "exit code 0 despite a failed case" : `exit code ${exit.status}`;
  return { status: "fail", reason: `${ending} after ${formatDuration(exit.durationMs)}${times}`, rounds };
}

/** A flake that `--runs-per-test` finds fails the command, and one that a retry makes good does not. */
export function hasFailed({ rounds }: Judgement): boolean {
  return rounds !== undefined && rounds.failures.length > 0;
}

export function isCached({ runs }: Rounds): boolean {
  return runs.every(({ exit }) => !exit.command);
}

export function durationOf({ runs }: Rounds): number {
  return runs.reduce((sum, { exit }) => sum + exit.durationMs, 0);
}

/** What the runs that tell most printed: the failures, or for a flake its first failure, or else all. */
export function printedBy(rounds: Rounds): { stdout: string; rest: string; stderr: string } {
  const firstFailure = rounds.runs.find(({ exit }) => !hasPassed(exit));
  const isRepeated = rounds.failedRounds > 1 || rounds.failures.length === 0;
  const telling = firstFailure ? (isRepeated ? [firstFailure] : rounds.failures) : rounds.runs;
  const all = (text: (run: CaseRun) => string): string => shorten(telling.map(text).join(""), MAX_PRINTED);
  return {
    stdout: all(({ stdout, exit }) => stdout ?? exit.stdout),
    rest: all(({ rest, stdout, exit }) => rest ?? stdout ?? exit.stdout),
    stderr: all(({ exit }) => exit.stderr),
  };
}

/** Keeps the start and the end. */
export function shorten(text: string, limit: number): string {
  // A text that has been cut once is a little over the limit.
  if (text.length <= limit + 100) return text;
  const hidden = secrets.hideKnown(text);
  return `${hidden.slice(0, limit / 2)}\n… ${text.length - limit} characters left out …\n${hidden.slice(-limit / 2)}`;
}
