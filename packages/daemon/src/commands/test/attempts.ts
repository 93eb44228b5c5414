// Decides how often a test runs, and for which cases: its shards, its retries, and the runs that hunt flakes.

import { hasPassed } from "../../execution/actions/testing/passes.ts";
import type { Variant } from "../../execution/actions/testing/variants.ts";
import type { CaseRun, CaseRunner } from "./case-runner.ts";
import { isChosen, type TestCase } from "./cases.ts";
import type { Choice } from "./frameworks/framework.ts";

export interface WantedCases {
  /** Those of `--filter`. */
  readonly filters: readonly string[];
  /** The cases that failed last time. They go before the filters. */
  readonly names?: readonly string[];
  readonly shardCount: number;
  readonly retries: number;
  readonly runsPerTest: number;
  readonly ignoresCache: boolean;
  /** A debugger may end the program before it has reported the cases that were chosen from its list. */
  readonly isUnderTool?: boolean;
}

export interface Attempts {
  /** All of them, the failed ones too. */
  readonly runs: readonly CaseRun[];
  /** What the runs together say of each case. */
  readonly cases: readonly TestCase[];
  /** The runs that failed and were not made good by a retry. */
  readonly failures: readonly CaseRun[];
}

export interface Rounds extends Attempts {
  /** Of `runsPerTest`. */
  readonly failedRounds: number;
  /** Every case had its turn. */
  readonly isWhole: boolean;
}

/** Nothing if no case matches. */
export async function runRounds(runner: CaseRunner, wanted: WantedCases): Promise<Rounds | undefined> {
  const { filters, names, runsPerTest } = wanted;
  const caching = runsPerTest > 1 ? "off" : wanted.ignoresCache ? "refresh" : "on";
  const runAll = async (choices: readonly Choice[], isPartial: boolean): Promise<Attempts> =>
    together(await Promise.all(choices.map((choice) => withRetries(runner, choice, { caching, isPartial }, wanted))));
  let isWhole = false;
  const runRound = async (): Promise<Attempts> => {
    const named = names && runner.canChoose ? await runAll(runner.chooseNamed(names), true) : undefined;
    // A case that has been renamed must not count as fixed.
    if (named && names && (named.failures.length > 0 || reportsAll(named, names))) return named;
    isWhole = filters.length === 0;
    const choices = isWhole ? await runner.chooseShards(wanted.shardCount) : await runner.chooseMatching(filters);
    if (!Array.isArray(choices)) return { runs: [choices], cases: [], failures: [choices] };
    let done = await runAll(choices, !isWhole);
    // A runner that stops at its first failure, as `pytest -x` does, has left cases out that the retry did not run.
    for (let last = done; done.failures.length === 0 && last.runs.some(({ exit }) => !hasPassed(exit)); ) {
      last = await runAll(runner.chooseNamed(await unreported(runner, done, filters)), true);
      const known = done.cases.length;
      done = followedBy(done, last);
      if (done.cases.length === known) break;
    }
    // A shard misses a case whose name the framework cannot choose, or that is another in each run.
    const wasDealt = isWhole && done.failures.length === 0 && choices.some((choice) => choice.names);
    return wasDealt && (await unreported(runner, done, [])).length > 0
      ? followedBy(done, await runAll([{}], true))
      : done;
  };
  const rounds: Attempts[] = [];
  // One after another: two copies of a test at once may fail where one never does.
  while (rounds.length < runsPerTest) {
    const round = await runRound();
    const wasCutShort = wanted.isUnderTool && round.runs.length > 0 && !runner.choosesItself;
    if (filters.length > 0 && round.cases.length + round.failures.length === 0 && !wasCutShort) return undefined;
    rounds.push(round);
  }
  const failedRounds = rounds.filter(({ failures }) => failures.length > 0).length;
  return { ...together(rounds), cases: rounds.map(({ cases }) => cases).reduce(compare), failedRounds, isWhole };
}

/** The failed cases, if running those alone repeats all that went wrong. A crash kept later cases from running. */
export function repeatableFailures(failures: readonly CaseRun[]): string[] | undefined {
  const failed = failures.map(({ cases }) => cases.filter(({ status }) => status === "fail"));
  const isRepeatable =
    failures.every(({ exit }) => !exit.timedOut && exit.status < 128) &&
    failed.every((cases) => cases.length > 0 && cases.every(({ isSetUp, isUnfinished }) => !isSetUp && !isUnfinished));
  return isRepeatable ? [...new Set(failed.flat().map(({ name }) => name))] : undefined;
}

async function withRetries(
  runner: CaseRunner,
  choice: Choice,
  options: Pick<Variant, "caching" | "isPartial">,
  { retries }: WantedCases,
): Promise<Attempts> {
  let latest = await runner.run(choice, options);
  let { cases } = latest;
  const runs = [latest];
  for (let left = retries; left > 0 && !hasPassed(latest.exit); left--) {
    const names = runner.canChoose ? repeatableFailures([latest]) : undefined;
    const narrowed = names ? runner.chooseNamed([...names, ...skippedAfterFailure(latest)]) : [];
    const some = narrowed.length === 1 ? await runner.run(narrowed[0], { caching: "retry" }) : undefined;
    const isEnough = some && names && (!hasPassed(some.exit) || reportsAll(some, names));
    latest = isEnough ? some : await runner.run(choice, { caching: "retry" });
    runs.push(latest);
    cases = overlay(cases, latest);
  }
  return { runs, cases, failures: hasPassed(latest.exit) ? [] : [latest] };
}

/** That is how `--gtest_fail_fast` reports the cases that it left out. */
function skippedAfterFailure({ cases }: CaseRun): string[] {
  const last = cases.findLastIndex(({ status }) => status !== "skip");
  return cases[last]?.status === "fail" ? cases.slice(last + 1).map(({ name }) => name) : [];
}

async function unreported(runner: CaseRunner, { cases }: Attempts, filters: readonly string[]): Promise<string[]> {
  // JUnit lists a method, and reports each of its repetitions as `METHOD[N]`.
  const reported = new Set(cases.flatMap(({ name }) => [name, name.split("[", 1)[0]]));
  return (await runner.listedNames()).filter((name) => !reported.has(name) && isChosen(name, filters));
}

/** A case that ran in both counts once. */
function followedBy(first: Attempts, second: Attempts): Attempts {
  const cases = merge(first.cases, second.cases, (before, now) => (now.status === "pass" ? before : now));
  return { ...together([first, second]), cases };
}

function reportsAll({ cases }: Pick<CaseRun, "cases">, names: readonly string[]): boolean {
  const reported = new Set(cases.map(({ name }) => name));
  return names.every((name) => reported.has(name));
}

function together(parts: readonly Attempts[]): Attempts {
  return {
    runs: parts.flatMap(({ runs }) => runs),
    cases: parts.flatMap(({ cases }) => cases),
    failures: parts.flatMap(({ failures }) => failures),
  };
}

/** A retry has the last word. A flaky case keeps what its failure said. */
function overlay(earlier: readonly TestCase[], retry: CaseRun): TestCase[] {
  const merged = merge(earlier, retry.cases, (before, now) =>
    now.status === "pass" && (before.status === "fail" || before.status === "flaky") ? asFlaky(before) : now,
  );
  // A set-up that works is not reported at all.
  return hasPassed(retry.exit) ? merged.map((each) => (each.status === "fail" ? asFlaky(each) : each)) : merged;
}

/** Of two rounds, neither has the last word. */
function compare(earlier: readonly TestCase[], later: readonly TestCase[]): TestCase[] {
  return merge(earlier, later, (before, now) => {
    if (before.status === now.status || now.status === "skip") return before;
    if (before.status === "skip") return now;
    return asFlaky(before.status === "pass" ? now : before);
  });
}

function asFlaky(failed: TestCase): TestCase {
  return { ...failed, status: "flaky" };
}

function merge(
  earlier: readonly TestCase[],
  later: readonly TestCase[],
  combine: (before: TestCase, now: TestCase) => TestCase,
): TestCase[] {
  const merged = byIdentity(earlier);
  for (const [identity, now] of byIdentity(later)) {
    const before = merged.get(identity);
    merged.set(identity, before ? combine(before, now) : now);
  }
  return [...merged.values()];
}

/** Some frameworks let two cases have one name. */
function byIdentity(cases: readonly TestCase[]): Map<string, TestCase> {
  const counts = new Map<string, number>();
  return new Map(
    cases.map((each) => {
      const count = (counts.get(each.name) ?? 0) + 1;
      counts.set(each.name, count);
      return [`${count} ${each.name}`, each];
    }),
  );
}
