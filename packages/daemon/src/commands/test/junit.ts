// Test results as JUnit XML: a suite for each package, and a case for each target.

import { stripVTControlCharacters } from "node:util";
import { remember } from "../../configuration/collections.ts";
import { errorText } from "../build/report-errors.ts";
import { hasFailed, type Verdict } from "./verdicts.ts";

export async function junitXml(verdicts: readonly Verdict[]): Promise<string> {
  const { create } = await import("xmlbuilder");
  // XML has no way at all to write most control characters.
  const root = create("testsuites", { version: "1.0", encoding: "UTF-8" }, {}, { invalidCharReplacement: "\ufffd" });
  root.att(totals(verdicts));
  const packages = new Map<string, Verdict[]>();
  for (const verdict of verdicts) remember(packages, `${verdict.pkg}`, () => []).push(verdict);
  for (const [classname, members] of packages) {
    const suite = root.ele("testsuite", { name: classname, ...totals(members) });
    for (const verdict of members) {
      const { name, status, reason, exit, errors = [] } = verdict;
      const element = suite.ele("testcase", { name, classname, time: seconds([verdict]) });
      if (hasFailed(verdict)) element.ele("failure", { type: status, message: reason });
      if (status === "error") element.ele("error", { message: reason }, errors.map(errorText).join("\n"));
      if (status === "skipped") element.ele("skipped", { message: reason });
      if (exit?.stdout) element.ele("system-out", {}, stripVTControlCharacters(exit.stdout));
      if (exit?.stderr) element.ele("system-err", {}, stripVTControlCharacters(exit.stderr));
    }
  }
  return `${root.end({ pretty: true })}\n`;
}

function totals(verdicts: readonly Verdict[]): Record<string, number | string> {
  return {
    tests: verdicts.length,
    failures: verdicts.filter(hasFailed).length,
    errors: verdicts.filter(({ status }) => status === "error").length,
    skipped: verdicts.filter(({ status }) => status === "skipped").length,
    time: seconds(verdicts),
  };
}

function seconds(verdicts: readonly Verdict[]): string {
  return (verdicts.reduce((sum, { exit }) => sum + (exit?.durationMs ?? 0), 0) / 1000).toFixed(3);
}
