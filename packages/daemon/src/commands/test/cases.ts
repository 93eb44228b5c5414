// The cases of a test, and how they are chosen and counted.

import { countOf } from "@bk/protocol";

export interface ListedCase {
  readonly name: string;
  /** Where it failed, or else where it is defined. */
  readonly file?: string;
  readonly line?: number;
}

export interface TestCase extends ListedCase {
  readonly status: "pass" | "fail" | "skip" | "flaky";
  readonly durationMs: number;
  /** Why it failed or was skipped. */
  readonly detail: string;
  readonly output?: string;
  /** The two parts of its name in JUnit XML, if it has a class or a suite. */
  readonly parts?: readonly [classname: string, name: string];
  /** It stands for code around the cases, such as a class's set-up, and cannot run alone. */
  readonly isSetUp?: boolean;
  /** The program ended while it ran. */
  readonly isUnfinished?: boolean;
}

export interface Shard {
  /** From 0. */
  readonly index: number;
  readonly count: number;
}

/** A filter is plain text in a name, where `^` stands for the name's start and `$` for its end. None chooses all. */
export function isChosen(name: string, filters: readonly string[]): boolean {
  return filters.length === 0 || filters.some((filter) => exactly(name).includes(filter));
}

export function exactly(name: string): string {
  return `^${name}$`;
}

export function unfinished(listed: ListedCase, output?: string): TestCase {
  return { ...listed, status: "fail", durationMs: 0, detail: "", output, isUnfinished: true };
}

export function countCases(cases: readonly TestCase[]): string {
  const count = (wanted: TestCase["status"]): number => cases.filter(({ status }) => status === wanted).length;
  const others = [
    [count("fail"), "failed"],
    [count("flaky"), "flaky"],
    [count("skip"), "skipped"],
  ] as const;
  const rest = others.filter(([number]) => number > 0).map((part) => part.join(" "));
  return [`${countOf(count("pass"), "case")} passed`, ...rest].join(", ");
}
