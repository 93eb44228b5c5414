// Test results as JUnit XML. A target is a case in the suite of its package, or a suite if it lists its own cases.

import { stripVTControlCharacters } from "node:util";
import { type Tag, tag, writeXml } from "@bk/formats/xml.ts";
import { secrets } from "../../events/secrets.ts";
import { remember } from "../../general/collections.ts";
import { errorText } from "../build/report-errors.ts";
import type { TestCase } from "./cases.ts";
import { durationOf, hasFailed, isCached, printedBy, type Verdict } from "./verdicts.ts";

interface Printed {
  readonly stdout?: string;
  readonly stderr?: string;
}

interface Row extends Printed {
  readonly name: string;
  readonly classname: string;
  readonly durationMs: number;
  readonly place?: { readonly file: string; readonly line?: number };
  readonly problem?: {
    readonly element: "failure" | "flakyFailure" | "error" | "skipped";
    readonly attributes: Record<string, string>;
    readonly text?: string;
  };
}

interface Suite extends Printed {
  readonly rows: Row[];
}

export function junitXml(verdicts: readonly Verdict[]): string {
  const suites = [...suitesOf(verdicts)];
  // Jenkins's schema allows `skipped` on a suite, but not here.
  const overall = { ...totals(suites.flatMap(([, { rows }]) => rows)), skipped: undefined };
  const suiteTag = ([name, suite]: [string, Suite]): Tag =>
    tag("testsuite", { name, ...totals(suite.rows) }, [...suite.rows.map(caseTag), ...printedTags(suite)]);
  return writeXml(tag("testsuites", overall, suites.map(suiteTag)));
}

function caseTag(row: Row): Tag {
  const { name, classname, problem } = row;
  // As Maven's Surefire writes it, which is what CI systems read.
  const detail = problem?.element === "flakyFailure" ? [tag("stackTrace", {}, problem.text)] : problem?.text;
  const problems = problem ? [tag(problem.element, problem.attributes, detail)] : [];
  return tag("testcase", { name, classname, time: seconds([row]), ...row.place }, [...problems, ...printedTags(row)]);
}

function suitesOf(verdicts: readonly Verdict[]): Map<string, Suite> {
  const suites = new Map<string, Suite>();
  for (const verdict of verdicts) {
    const { name, pkg, status, rounds } = verdict;
    if (!rounds?.cases.length) {
      remember(suites, `${pkg}`, (): Suite => ({ rows: [] })).rows.push(targetRow(verdict));
      continue;
    }
    const rows = rounds.cases.map((each) => caseRow(each, verdict, isCached(rounds)));
    // The exit code decides, so a failure must show even if no case owns up to it.
    const isOwned = rounds.cases.some(
      (each) => each.status === "fail" || (each.status === "flaky" && status === "flaky"),
    );
    if (status !== "pass" && !isOwned) rows.push(targetRow(verdict));
    suites.set(name, { rows, ...printedBy(rounds) });
  }
  return suites;
}

function targetRow(verdict: Verdict): Row {
  const { name, pkg, status, reason: message, rounds, errors = [] } = verdict;
  const row = {
    name,
    classname: `${pkg}`,
    durationMs: rounds ? durationOf(rounds) : 0,
    ...(rounds && printedBy(rounds)),
  };
  if (status === "flaky") return { ...row, problem: flakeOf(verdict, message) };
  if (hasFailed(verdict)) return { ...row, problem: { element: "failure", attributes: { type: status, message } } };
  if (status === "skipped") return { ...row, problem: { element: "skipped", attributes: { message } } };
  if (status !== "error") return row;
  return {
    ...row,
    problem: { element: "error", attributes: { message }, text: publishable(errors.map(errorText).join("\n")) },
  };
}

function caseRow(each: TestCase, target: Verdict, wasCached: boolean): Row {
  const { status, durationMs, detail, output, file, line } = each;
  const [classname, name] = (each.parts ?? [target.name, each.name]).map(publishable);
  const place = file ? { file, ...(line && { line }) } : undefined;
  const row = { name, classname, durationMs: wasCached ? 0 : durationMs, place, stdout: output };
  if (status === "pass") return row;
  const text = publishable(detail);
  const attributes = { message: text.split("\n", 1)[0] };
  if (status === "flaky") return { ...row, problem: flakeOf(target, text) };
  return {
    ...row,
    problem: status === "fail" ? { element: "failure", attributes, text } : { element: "skipped", attributes },
  };
}

/** One that fails the command must be a failure in the report too. */
function flakeOf(target: Verdict, text: string): Row["problem"] {
  const element = target.status === "flaky" && hasFailed(target) ? "failure" : "flakyFailure";
  return { element, attributes: { type: "FLAKY", message: text.split("\n", 1)[0] }, text };
}

function printedTags({ stdout, stderr }: Printed): Tag[] {
  const streams = Object.entries({ "system-out": stdout, "system-err": stderr });
  return streams.flatMap(([name, text]) => (text ? tag(name, {}, publishable(text)) : []));
}

/** CI systems publish the report as they do logs. */
function publishable(text: string): string {
  return secrets.hideKnown(stripVTControlCharacters(text));
}

function totals(rows: readonly Row[]): Record<string, number | string> {
  const count = (wanted: string): number => rows.filter(({ problem }) => problem?.element === wanted).length;
  return {
    tests: rows.length,
    failures: count("failure"),
    errors: count("error"),
    skipped: count("skipped"),
    time: seconds(rows),
  };
}

function seconds(rows: readonly Row[]): string {
  return (rows.reduce((sum, { durationMs }) => sum + durationMs, 0) / 1000).toFixed(3);
}
