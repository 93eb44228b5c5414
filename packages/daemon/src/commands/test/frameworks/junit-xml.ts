// Any program can speak to bk as it would to Bazel: it gets its choice of cases in variables, and writes JUnit XML.

import { childrenOf, descendantsOf, type XmlElement } from "@bk/formats/xml.ts";
import type { TestCase } from "../cases.ts";
import type { Framework } from "./framework.ts";
import { millisecondsIn, parseReport } from "./framework.ts";

export const junitXml: Framework = {
  name: "xml",
  marks: ["XML_OUTPUT_FILE", "TESTBRIDGE_TEST_ONLY", "Test cases:"],
  choosesItself: true,
  run({ directory }, { filters, shard }) {
    const env: Record<string, string> = {};
    // The variable has no way to say "or". bk drops the other cases afterwards.
    if (filters?.length === 1) env.TESTBRIDGE_TEST_ONLY = filters[0].replace(/^\^|\$$/g, "");
    for (const prefix of shard ? ["TEST", "GTEST"] : []) {
      env[`${prefix}_TOTAL_SHARDS`] = `${shard?.count}`;
      env[`${prefix}_SHARD_INDEX`] = `${shard?.index}`;
      env[`${prefix}_SHARD_STATUS_FILE`] = `${directory}/shard`;
    }
    return { env };
  },
  read({ stdout, results }) {
    if (results["test.xml"].trim()) return { cases: readJunitXml(results["test.xml"]) };
    const { output, cases } = splitCases(stdout);
    return { cases, stdout: output };
  },
};

export function readJunitXml(text: string): TestCase[] {
  const root = parseReport(text);
  return (root.name === "testcase" ? [root] : descendantsOf(root, "testcase")).map(readCase);
}

function readCase(element: XmlElement): TestCase {
  const { name = "", classname, time, file, line, status } = element.attributes;
  const failures = childrenOf(element, "failure", "error");
  const skips = childrenOf(element, "skipped");
  const isDisabled = status === "notrun" || status === "disabled";
  const output = childrenOf(element, "system-out", "system-err").map(({ text }) => text);
  return {
    name: classname ? `${classname}.${name}` : name,
    parts: classname ? [classname, name] : undefined,
    status: failures.length > 0 ? "fail" : skips.length > 0 || isDisabled ? "skip" : "pass",
    durationMs: millisecondsIn(time),
    detail: [...failures, ...skips].map(explanationOf).join("\n") || (isDisabled ? "disabled" : ""),
    output: output.join("") || undefined,
    file,
    line: Number.parseInt(line, 10) || undefined,
  };
}

function explanationOf({ attributes: { message = "" }, text }: XmlElement): string {
  return (text.includes(message) ? text : `${message}\n${text}`).trim();
}

// Reads the list of cases with which a test may end its stdout. The form is in docs/testing.md.

// Only a line feed ends a line. For `.`, `^` and `$`, a carriage return or U+2028 in a reason would do so too.
const HEADING = /(?<![^\n])Test cases:\r?\n/g;
const CASE = /(PASS|FAIL|SKIP) ([^\n]*) \((\d+) ms\)\r?((?:\n {4}[^\n]*)*)(?:\n|$)/gy;
const LATER_CASE = /(?<![^\n])(PASS|FAIL|SKIP) [^\n]* ms\)\r?(?![^\n])/;

/** `output` is all that is not the list. A list that was cut short by the limit on output is left as text. */
export function splitCases(stdout: string): { output: string; cases: TestCase[] } {
  const heading = [...stdout.matchAll(HEADING)].at(-1);
  const list = heading ? stdout.slice(heading.index + heading[0].length) : "";
  const matches = [...list.matchAll(CASE)];
  const rest = list.slice(matches.reduce((length, [text]) => length + text.length, 0));
  if (matches.length === 0 || LATER_CASE.test(rest)) return { output: stdout, cases: [] };
  const cases = matches.map(
    ([, status, name, time, detail]): TestCase => ({
      status: status === "PASS" ? "pass" : status === "FAIL" ? "fail" : "skip",
      name,
      parts: name.includes("#") ? [name.slice(0, name.indexOf("#")), name.slice(name.indexOf("#") + 1)] : undefined,
      durationMs: Number(time),
      detail: detail.replace(/\r?\n {4}/g, "\n").replace(/^\n|\r$/g, ""),
    }),
  );
  return { output: stdout.slice(0, heading?.index).replace(/^\n$|(?<=\n)\n$/, "") + rest, cases };
}
