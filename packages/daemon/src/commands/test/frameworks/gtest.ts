// GoogleTest. It writes its XML only at the end and without what the cases print, so the rest comes from its console.

import { stripVTControlCharacters } from "node:util";
import { childrenOf } from "@bk/formats/xml.ts";
import { type ListedCase, type TestCase, unfinished } from "../cases.ts";
import { type Framework, parseReport, STDOUT_TO_REPORT } from "./framework.ts";
import { readJunitXml } from "./junit-xml.ts";

const START = /\[ RUN {6}\] ([^\n]+)\n/g;
const CUT_OFF = "[ CUT OFF  ]\n";
/** GoogleTest has this file for as long as it runs. Its console may not tell, as with `--gtest_brief`. */
const RUN = `TEST_PREMATURE_EXIT_FILE="$0.running" "$@" >>"$0" 2>&1; status=$?
test ! -e "$0.running" || printf '${CUT_OFF}' >>"$0"; exit $status`;
const SUITE_LINE = /^\[-{10}\] .*\n+/gm;
const STATUSES = { OK: "pass", FAILED: "fail", SKIPPED: "skip" } as const;
/** In XML the place stands alone on its line. */
const PLACE = /^(.+?):(\d+)(?:: (?:Failure|Skipped))?$/m;

export const gtest: Framework = {
  name: "gtest",
  types: ["cxx", "gtest"],
  // The first is all that a program shows of a shared GoogleTest.
  marks: ["_ZN7testing8internal23MakeAndRegisterTestInfo", "GTEST_SHARD_STATUS_FILE"],
  listing: {
    start: () => ({ args: ["--gtest_list_tests"], script: STDOUT_TO_REPORT }),
    read({ results }) {
      if (isWhole(results["test.xml"])) return readList(results["test.xml"]);
      const cases: ListedCase[] = [];
      let suite: string | undefined;
      for (const line of results.report.split("\n")) {
        const [text] = line.split("  # ", 1);
        if (!text.startsWith("  ")) suite = text.endsWith(".") ? text : undefined;
        else if (suite) cases.push({ name: suite + text.trim() });
      }
      return cases;
    },
  },
  run: (_, { names }) => ({
    // `-` and `:` would be operators, and there is no way to quote them.
    args: names && [`--gtest_filter=${names.map((name) => name.replace(/[-:*]/g, "?")).join(":")}`],
    script: RUN,
  }),
  read({ results }) {
    const isCutOff = results.report.endsWith(CUT_OFF);
    const stdout = stripVTControlCharacters(isCutOff ? results.report.slice(0, -CUT_OFF.length) : results.report);
    const { cases, rest } = readConsole(stdout);
    const xml = results["test.xml"];
    // A list has no such attribute.
    if (!xml.includes(" status=") || !isWhole(xml)) {
      // A suite's set-up that exits with 0 must not pass for all the cases after it.
      if (isCutOff && !cases.some((each) => each.isUnfinished))
        cases.push({ ...unfinished({ name: "(set-up, or an unknown case)" }), isSetUp: true });
      return { cases, stdout, rest };
    }
    const outputs = new Map(cases.map(({ name, output }) => [name, output]));
    const complete = (each: TestCase): TestCase => ({
      ...each,
      ...(each.status === "fail" && placeIn(each.detail)),
      output: outputs.get(each.name),
      isSetUp: !each.parts?.[1],
    });
    return { cases: readJunitXml(xml).map(complete), stdout, rest };
  },
};

/** A crash may leave half a file, and the test's own `--gtest_output` none. */
function isWhole(xml: string): boolean {
  return xml.trimEnd().endsWith("</testsuites>");
}

function readList(xml: string): ListedCase[] {
  return childrenOf(parseReport(xml), "testsuite").flatMap((suite) =>
    childrenOf(suite, "testcase").map(({ attributes: { name, file, line } }) => ({
      name: `${suite.attributes.name}.${name}`,
      file,
      line: Number(line) || undefined,
    })),
  );
}

function readConsole(text: string): { cases: TestCase[]; rest: string } {
  const cases: TestCase[] = [];
  let rest = "";
  let position = 0;
  for (const start of text.matchAll(START)) {
    // A case may print the console of another program.
    if (start.index < position) continue;
    const [marker, name] = start;
    const literal = name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    const ending = new RegExp(`\\[ +(OK|FAILED|SKIPPED) +\\] ${literal}(?:, where .*?)?(?: \\((\\d+) ms\\))?\n`, "g");
    ending.lastIndex = start.index + marker.length;
    const end = ending.exec(text);
    const output = text.slice(start.index + marker.length, end?.index);
    const dot = name.indexOf(".");
    const parts = [name.slice(0, dot), name.slice(dot + 1)] as const;
    rest += text.slice(position, start.index);
    position = end ? end.index + end[0].length : text.length;
    if (!end) {
      cases.push({ ...unfinished({ name }, output), parts });
      continue;
    }
    const status = STATUSES[end[1] as keyof typeof STATUSES];
    const detail = status === "pass" ? "" : output.slice(Math.max(0, output.search(PLACE))).trim();
    cases.push({ name, parts, status, durationMs: Number(end[2] ?? 0), detail, output, ...placeIn(detail) });
  }
  return { cases, rest: (rest + text.slice(position)).replace(SUITE_LINE, "") };
}

function placeIn(detail: string): Omit<ListedCase, "name"> {
  const [, file, line] = PLACE.exec(detail) ?? [];
  return file ? { file, line: Number(line) } : {};
}
