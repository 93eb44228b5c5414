// Test results as JUnit XML. A target is a case in the suite of its package, or a suite if it lists its own cases.

import { stripVTControlCharacters } from "node:util";
import type { XMLElement } from "xmlbuilder";
import { remember } from "../../configuration/collections.ts";
import { secrets } from "../../events/secrets.ts";
import { errorText } from "../build/report-errors.ts";
import { splitCases, type TestCase } from "./cases.ts";
import { hasFailed, type Verdict } from "./verdicts.ts";

interface Printed {
  readonly stdout?: string;
  readonly stderr?: string;
}

interface Row extends Printed {
  readonly name: string;
  readonly classname: string;
  readonly durationMs: number;
  readonly problem?: {
    readonly element: "failure" | "error" | "skipped";
    readonly attributes: Record<string, string>;
    readonly text?: string;
  };
}

interface Suite extends Printed {
  readonly rows: Row[];
}

export async function junitXml(verdicts: readonly Verdict[]): Promise<string> {
  const { create } = await import("xmlbuilder");
  const suites = suitesOf(verdicts);
  // XML has no way at all to write most control characters.
  const root = create("testsuites", { version: "1.0", encoding: "UTF-8" }, {}, { invalidCharReplacement: "\ufffd" });
  // Jenkins's schema allows `skipped` on a suite, but not here.
  const { skipped: _, ...overall } = totals([...suites.values()].flatMap(({ rows }) => rows));
  root.att(overall);
  for (const [suiteName, suite] of suites) {
    const parent = root.ele("testsuite", { name: suiteName, ...totals(suite.rows) });
    for (const row of suite.rows) {
      const { name, classname, problem } = row;
      const element = parent.ele("testcase", { name, classname, time: seconds([row]) });
      if (problem) element.ele(problem.element, problem.attributes, problem.text);
      addPrinted(element, row);
    }
    addPrinted(parent, suite);
  }
  return `${root.end({ pretty: true })}\n`;
}

function suitesOf(verdicts: readonly Verdict[]): Map<string, Suite> {
  const suites = new Map<string, Suite>();
  for (const verdict of verdicts) {
    const { name, pkg, exit, cases = [] } = verdict;
    if (!exit || cases.length === 0) {
      remember(suites, `${pkg}`, (): Suite => ({ rows: [] })).rows.push(targetRow(verdict));
      continue;
    }
    const rows = cases.map((each) => caseRow(each, verdict));
    // The exit code decides, so a failure must show even if no case owns up to it.
    if (hasFailed(verdict) && !cases.some(({ status }) => status === "fail")) rows.push(targetRow(verdict));
    suites.set(name, { rows, stdout: splitCases(exit.stdout).output, stderr: exit.stderr });
  }
  return suites;
}

function targetRow(verdict: Verdict): Row {
  const { name, pkg, status, reason: message, exit, errors = [] } = verdict;
  const row = {
    name,
    classname: `${pkg}`,
    durationMs: exit?.durationMs ?? 0,
    stdout: exit?.stdout,
    stderr: exit?.stderr,
  };
  if (hasFailed(verdict)) return { ...row, problem: { element: "failure", attributes: { type: status, message } } };
  if (status === "skipped") return { ...row, problem: { element: "skipped", attributes: { message } } };
  if (status !== "error") return row;
  return {
    ...row,
    problem: { element: "error", attributes: { message }, text: publishable(errors.map(errorText).join("\n")) },
  };
}

function caseRow({ status, name, durationMs, detail }: TestCase, target: Verdict): Row {
  const mark = name.indexOf("#");
  const classname = mark < 0 ? target.name : name.slice(0, mark);
  const row = { name: publishable(name.slice(mark + 1)), classname, durationMs: target.exit?.command ? durationMs : 0 };
  if (status === "pass") return row;
  const text = publishable(detail);
  const attributes = { message: text.split("\n", 1)[0] };
  return {
    ...row,
    problem: status === "fail" ? { element: "failure", attributes, text } : { element: "skipped", attributes },
  };
}

function addPrinted(element: XMLElement, { stdout, stderr }: Printed): void {
  if (stdout) element.ele("system-out", {}, publishable(stdout));
  if (stderr) element.ele("system-err", {}, publishable(stderr));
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
