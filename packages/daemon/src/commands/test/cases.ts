// Reads the list of cases with which a test may end its stdout. The form is in docs/testing.md.

import { countOf } from "@bk/protocol";

export interface TestCase {
  readonly status: "pass" | "fail" | "skip";
  readonly name: string;
  readonly durationMs: number;
  /** Why it failed or was skipped. */
  readonly detail: string;
  /** Its lines as they were printed. */
  readonly text: string;
}

const HEADING = "\nTest cases:\n";
const CASE = /^(PASS|FAIL|SKIP) (.*) \((\d+) ms\)((?:\n {4}.*)*)\n/gmy;

/** `output` is all that is not the list. A list that was cut short by the limit on output is left as text. */
export function splitCases(stdout: string): { output: string; cases: TestCase[] } {
  const start = `\n${stdout}`.lastIndexOf(HEADING);
  const list = start < 0 ? "" : stdout.slice(start + HEADING.length - 1);
  const matches = [...list.matchAll(CASE)];
  const rest = list.slice(matches.reduce((length, [text]) => length + text.length, 0));
  if (matches.length === 0 || /^(PASS|FAIL|SKIP) .* ms\)$/m.test(rest)) return { output: stdout, cases: [] };
  const cases = matches.map(
    ([text, status, name, time, detail]): TestCase => ({
      status: status === "PASS" ? "pass" : status === "FAIL" ? "fail" : "skip",
      name,
      durationMs: Number(time),
      detail: detail.replaceAll("\n    ", "\n").slice(1),
      text: text.trimEnd(),
    }),
  );
  return { output: stdout.slice(0, start).replace(/^\n$|(?<=\n)\n$/, "") + rest, cases };
}

export function countCases(cases: readonly TestCase[]): string {
  const count = (wanted: TestCase["status"]): number => cases.filter(({ status }) => status === wanted).length;
  const others = [count("fail") > 0 && `${count("fail")} failed`, count("skip") > 0 && `${count("skip")} skipped`];
  return [`${countOf(count("pass"), "case")} passed`, ...others].filter(Boolean).join(", ");
}
