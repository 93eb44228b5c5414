// Tells the user, and the event log, what became of the tests.

import { countOf, shellQuote, spellFlag, type TestCaseData, type TestResultData } from "@bk/protocol";
import type { Invocation } from "../../events/invocation.ts";
import { commandLine } from "../../execution/actions/failure.ts";
import { hasPassed } from "../../execution/actions/testing/passes.ts";
import type { Rounds } from "./attempts.ts";
import { countCases, exactly, isChosen, type TestCase } from "./cases.ts";
import type { TestOptions } from "./settings.ts";
import { durationOf, hasFailed, isCached, printedBy, shorten, type Verdict } from "./verdicts.ts";

const MAX_CASE_TEXT = 16 * 1024;
/** Beyond this many failed cases, looking for the shortest filter of each would take quadratic time. */
const MAX_SHORT_FILTERS = 100;

export interface LeftOut {
  readonly filtered: number;
  readonly unmatched: number;
  readonly otherShards: number;
  /** Targets, of which some may be no tests. */
  readonly incompatible: number;
}

/** The command that runs one case again, or without one the whole test. */
type Repeat = (each?: TestCase) => string;

export function reportVerdict(
  invocation: Invocation,
  verdict: Verdict,
  options: TestOptions,
  printsPasses: boolean,
): void {
  const { rounds, status } = verdict;
  if (!rounds || (status !== "pass" && status !== "flaky" && status !== "fail" && status !== "timeout")) return;
  const repeat = repeatOf(verdict.name, rounds, options);
  invocation.instant("TestResult", { ...resultData(verdict, rounds, repeat), status });
  // Like errors, these are shown however quiet the console is.
  if (status !== "pass" || printsPasses) invocation.announce(details(verdict, rounds, repeat));
  else invocation.print(headline(verdict, rounds));
}

/** It repeats the names of the failures, since their output may have pushed them off the screen. */
export function summary(verdicts: readonly Verdict[], leftOut: LeftOut): string {
  const count = (wanted: Verdict["status"]): number => verdicts.filter(({ status }) => status === wanted).length;
  const cached = verdicts.filter(({ rounds }) => rounds && isCached(rounds)).length;
  const others = [
    [count("flaky"), "flaky"],
    [count("fail"), "failed"],
    [count("timeout"), "timed out"],
    [count("error"), "could not be built or started"],
    [count("skipped"), "did not finish"],
    [leftOut.filtered, "left out by labels"],
    [leftOut.unmatched, "without a matching case"],
    [leftOut.otherShards, "in other shards"],
    [leftOut.incompatible, "skipped as incompatible"],
  ] as const;
  const parts = [
    `${countOf(count("pass"), "test")} passed${cached > 0 ? ` (${cached} from the cache)` : ""}`,
    ...others.filter(([number]) => number > 0).map((part) => part.join(" ")),
  ];
  const troubled = verdicts.filter(({ status }) => ["flaky", "fail", "timeout", "error"].includes(status));
  const lines = troubled.flatMap(({ status, name, rounds }) => [
    `  ${status}: ${name}`,
    ...(rounds?.cases ?? []).filter(isTroubled).map((each) => `    ${each.name}`),
  ]);
  return [parts.join(", "), ...lines].join("\n");
}

function isTroubled({ status }: TestCase): boolean {
  return status === "fail" || status === "flaky";
}

function repeatOf(label: string, { cases, isWhole, runs }: Rounds, options: TestOptions): Repeat {
  const flags = [
    ...options.configArgs.flatMap(({ flag, value }) => [`--${spellFlag(flag)}`, value]),
    ...options.modifier.flatMap((modifier) => ["--modifier", modifier]),
    ...(options.targetPlatforms ? ["--target-platforms", options.targetPlatforms] : []),
    ...(options.isolationDir ? ["--isolation-dir", options.isolationDir] : []),
    ...(options.sandbox ? ["--sandbox"] : []),
    ...(options.runUnder === undefined ? [] : ["--run-under", options.runUnder]),
    ...(options.coverage ? ["--coverage"] : []),
    ...(options.trailing.length > 0 ? ["--", ...options.trailing] : []),
  ];
  const knowsAll =
    isWhole &&
    cases.filter(isTroubled).length <= MAX_SHORT_FILTERS &&
    !runs.some((run) => run.cases.some(({ isUnfinished }) => isUnfinished));
  const filterFor = ({ name }: TestCase): string => {
    const isClear =
      knowsAll && /^[^-@]/.test(name) && cases.every((other) => other.name === name || !isChosen(other.name, [name]));
    return isClear ? name : exactly(name);
  };
  return (each) => {
    const filter = each && !each.isSetUp ? ["--filter", filterFor(each)] : [];
    return ["bk", "test", label, ...filter, ...flags].map(shellQuote).join(" ");
  };
}

function headline({ status, name, reason }: Verdict, { cases }: Rounds): string {
  return `${status.toUpperCase()} ${name} (${reason})${cases.length > 0 ? `: ${countCases(cases)}` : ""}`;
}

function details(verdict: Verdict, rounds: Rounds, repeat: Repeat): string {
  const printed = printedBy(rounds);
  const troubled = rounds.cases.filter(isTroubled);
  const stdout = troubled.length > 0 ? printed.rest : printed.stdout;
  const command = rounds.failures.at(0)?.exit.command;
  const describe = (each: TestCase): string => {
    const { status, name, durationMs, file, line, detail, output = "" } = each;
    const place = file ? ` at ${file}${line ? `:${line}` : ""}` : "";
    const isNew = (text: string): boolean => !stdout.includes(text.trim()) && !printed.stderr.includes(text.trim());
    // GoogleTest prints its failures among a case's output.
    const isRepeated = /^.+:\d+$/m.test(detail) && output.includes(`${detail.split("\n", 1)[0]}: Failure`);
    const texts = [output, isRepeated ? "" : detail]
      .filter(isNew)
      .map((text) => shorten(text.trimEnd(), MAX_CASE_TEXT));
    if (isTroubled(each)) texts.push(`To run it again: ${repeat(each)}`);
    const body = texts.map((text) => `\n${text}`.replaceAll("\n", "\n      ")).join("");
    return `  ${status.toUpperCase()} ${name} (${Math.round(durationMs)} ms)${place}${body}`;
  };
  const parts = [
    headline(verdict, rounds),
    command && `Command: ${commandLine(command)}`,
    stdout && `Stdout:\n${stdout.trimEnd()}`,
    printed.stderr && `Stderr:\n${printed.stderr.trimEnd()}`,
    ...(verdict.status === "pass" ? rounds.cases : troubled).map(describe),
    ...(verdict.advice ?? []),
    hasFailed(verdict) && troubled.length === 0 && `To run it again: ${repeat()}`,
  ];
  return parts.filter(Boolean).join("\n");
}

function resultData({ name, status, reason }: Verdict, rounds: Rounds, repeat: Repeat): Omit<TestResultData, "status"> {
  const logged = (text: string | undefined): string | undefined => (text ? shorten(text, MAX_CASE_TEXT) : undefined);
  const caseData = (each: TestCase): TestCaseData => ({
    name: each.name,
    status: each.status,
    duration_us: Math.round(each.durationMs * 1000),
    file: each.file,
    line: each.line,
    message: logged(each.detail),
    output: logged(each.output),
    repeat: isTroubled(each) ? repeat(each) : undefined,
  });
  const printed = status === "pass" ? undefined : printedBy(rounds);
  return {
    name,
    duration_us: Math.round(durationOf(rounds) * 1000),
    cached: isCached(rounds),
    reason,
    output: printed && logged(printed.rest + printed.stderr),
    repeat: printed && repeat(),
    cases: rounds.cases.length > 0 ? rounds.cases.map(caseData) : undefined,
    runs: rounds.runs.map(({ exit, cases }) => ({
      key: exit.key ?? "",
      passed: hasPassed(exit),
      failed_cases: hasPassed(exit) ? undefined : cases.filter(isTroubled).map((each) => each.name),
      reads: Object.keys(exit.undeclared ?? {}).length > 0 ? exit.undeclared : undefined,
    })),
    partial: rounds.isWhole ? undefined : true,
  };
}
