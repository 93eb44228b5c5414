// What became of each test, and how the user is told.

import { countOf, formatDuration } from "@bk/protocol";
import { commandLine } from "../../execution/actions/failure.ts";
import { hasPassed, type TestExit } from "../../execution/actions/testing/passes.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { countCases, splitCases, type TestCase } from "./cases.ts";

export interface Verdict {
  readonly pkg: PackageLabel;
  /** The label, with its `?modifiers`. */
  readonly name: string;
  /** `error`: it could not be built or started. `skipped`: the command stopped first. */
  readonly status: "pass" | "fail" | "timeout" | "error" | "skipped";
  /** One line. */
  readonly reason: string;
  readonly exit?: TestExit;
  /** What the test itself says of its cases. */
  readonly cases?: readonly TestCase[];
  readonly errors?: readonly unknown[];
}

export interface LeftOut {
  readonly filtered: number;
  /** Targets, of which some may be no tests. */
  readonly incompatible: number;
}

export function judge(exit: TestExit, timeoutSeconds: number): Omit<Verdict, "pkg" | "name"> {
  return { ...judgeExit(exit, timeoutSeconds), cases: splitCases(exit.stdout).cases };
}

function judgeExit(exit: TestExit, timeoutSeconds: number): Pick<Verdict, "status" | "reason" | "exit"> {
  const time = formatDuration(exit.durationMs);
  if (hasPassed(exit)) return { status: "pass", reason: exit.command ? time : "cached", exit };
  if (exit.timedOut) return { status: "timeout", reason: `stopped at its limit of ${timeoutSeconds}s`, exit };
  return { status: "fail", reason: `exit code ${exit.status} after ${time}`, exit };
}

export function hasFailed({ status }: Verdict): boolean {
  return status === "fail" || status === "timeout";
}

export function headline({ status, name, reason, cases }: Verdict): string {
  return `${status.toUpperCase()} ${name} (${reason})${cases?.length ? `: ${countCases(cases)}` : ""}`;
}

export function details(verdict: Verdict): string {
  const { command, stdout: printed = "", stderr = "" } = verdict.exit ?? {};
  const { output: stdout, cases } = splitCases(printed);
  const failed = cases.filter(({ status }) => status === "fail");
  const parts = [
    headline(verdict),
    command && hasFailed(verdict) && `Command: ${commandLine(command)}`,
    stdout && `Stdout:\n${stdout.trimEnd()}`,
    stderr && `Stderr:\n${stderr.trimEnd()}`,
    ...(failed.length > 0 ? failed : cases).map(({ text }) => text.replace(/^/gm, "  ")),
  ];
  return parts.filter(Boolean).join("\n");
}

/** It repeats the names of the failures, since their output may have pushed them off the screen. */
export function summary(verdicts: readonly Verdict[], { filtered, incompatible }: LeftOut): string {
  const count = (wanted: Verdict["status"]): number => verdicts.filter(({ status }) => status === wanted).length;
  const cached = verdicts.filter(({ exit }) => exit && !exit.command).length;
  const others = [
    [count("fail"), "failed"],
    [count("timeout"), "timed out"],
    [count("error"), "could not be built or started"],
    [count("skipped"), "did not finish"],
    [filtered, "left out by labels"],
    [incompatible, "skipped as incompatible"],
  ] as const;
  const parts = [
    `${countOf(count("pass"), "test")} passed${cached > 0 ? ` (${cached} from the cache)` : ""}`,
    ...others.filter(([number]) => number > 0).map((part) => part.join(" ")),
  ];
  const failures = verdicts.filter((verdict) => hasFailed(verdict) || verdict.status === "error");
  const lines = failures.flatMap(({ status, name, cases = [] }) => [
    `  ${status}: ${name}`,
    ...cases.filter((each) => each.status === "fail").map((each) => `    ${each.name}`),
  ]);
  return [parts.join(", "), ...lines].join("\n");
}
