// Reads the list of cases with which a test may end its stdout. The form is in docs/testing.md.

import type { TestCase } from "../cases.ts";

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
