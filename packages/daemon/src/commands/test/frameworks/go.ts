// Go's `testing` package, through the marked lines that it prints for `go test -json`. The variables are read by the
// `main` that `prelude/go/test_program.bzl` writes.

import { type ListedCase, type TestCase, unfinished } from "../cases.ts";
import { type Framework, hasOption, type Report, type TestStart } from "./framework.ts";

/** A case's output is all that it writes, in its order. */
const ALL_TO_REPORT = 'exec "$@" >>"$0" 2>&1';
/** Starts each line of the framework's own, which may follow other text. */
const MARK = "\x16";
const SWITCH = /^=== (RUN|PAUSE|CONT|NAME)\s+(.*)$/;
const OUTCOME = /^\s*--- (PASS|FAIL|SKIP): (\S+) \(([\d.]+)s\)$/;
const STATUSES: Readonly<Record<string, TestCase["status"]>> = { PASS: "pass", FAIL: "fail", SKIP: "skip" };
const LOGGED_PLACE = /^ +([^\s:/]+\.go):(\d+): /m;
/** Around an error's text, in newer releases. */
const ERROR_MARKS = new RegExp(`[${"\x0e\x0f"}]`, "g");

export const go: Framework = {
  name: "go",
  choosesItself: true,
  listing: {
    hasPlaces: true,
    start: () => ({ env: { BK_GO_LIST: "1" }, script: ALL_TO_REPORT }),
    read: ({ results }) =>
      Array.from(
        results.report.matchAll(/^((?:Test|Fuzz|Example)\S*) (.+\.go):(\d+)$/gm),
        ([, name, file, line]): ListedCase => ({ name, file, line: Number(line) }),
      ),
  },
  run: (start, { filters, shard }) => ({
    args: ["-test.paniconexit0", "-test.v=test2json", ...limiting(start), ...choosing(start, filters)],
    env: shard && { BK_GO_SHARD: `${shard.index}/${shard.count}` },
    script: ALL_TO_REPORT,
  }),
  runOnTerminal: (start, { filters }) => ({ args: ["-test.v", ...choosing(start, filters)] }),
  read: ({ results }) => readReport(results.report),
};

/** For `t.Deadline`. bk's own clock starts earlier. */
function limiting(start: TestStart): string[] {
  return hasOption(start, "-test.timeout") ? [] : [`-test.timeout=${start.timeoutSeconds}s`];
}

function choosing(start: TestStart, filters: readonly string[] | undefined): string[] {
  return filters && !hasOption(start, "-test.run") ? [`-test.run=${filters.map(patternOf).join("|")}`] : [];
}

/** Go matches each level of a name by itself, and learns of sub-tests only by running their parent. */
function patternOf(filter: string): string {
  const [, start, text, end] = /^(\^?)(.*?)(\$?)$/s.exec(filter) ?? [];
  const levels = text.split("/").map((level) => level.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"));
  return start + levels.join("$/^") + end;
}

function readReport(report: string): Report {
  const ended: [name: string, status: TestCase["status"], seconds: number, output: string[]][] = [];
  const running = new Map<string, string[]>();
  const paused = new Set<string>();
  const rest: string[] = [];
  let output = rest;
  const text = report.replace(ERROR_MARKS, "").replaceAll("/proc/self/fd/9/", "");
  for (const line of text.split(/(?<=\n)/)) {
    const [before, marked] = line.includes(MARK) ? splitAtMark(line) : [line];
    const [, verb, name = ""] = SWITCH.exec(marked ?? "") ?? [];
    const [, word, finished, seconds] = OUTCOME.exec(marked ?? "") ?? [];
    const isSummary = marked === "PASS" || marked === "FAIL";
    output.push(verb || word || isSummary ? before : line);
    if (verb === "RUN") running.set(name, []);
    if (verb === "PAUSE") paused.add(name);
    if (verb === "CONT") paused.delete(name);
    if (verb || isSummary) output = running.get(name) ?? rest;
    if (!word) continue;
    // What an example should have printed, and a panic, follow the outcome.
    output = running.get(finished) ?? [];
    ended.push([finished, STATUSES[word], Number(seconds), output]);
    running.delete(finished);
    if (word !== "FAIL") output = rest;
  }
  const cases = ended.map(([name, status, seconds, lines]) => caseOf(name, status, seconds, lines.join("")));
  // A benchmark starts like a test, but has no outcome.
  const isOver = [`${MARK}PASS\n`, `${MARK}FAIL\n`].some((summary) => text.includes(summary));
  const open = [...running]
    .filter(([name]) => !isOver && !paused.has(name))
    .map(([name, lines]) => unfinished({ name }, lines.join("")));
  // A panic has the running cases reported as failed, and then ends the program before the others have run.
  const last = cases.at(-1);
  if (last?.status === "fail" && /^panic: /m.test(last.detail) && !isOver)
    cases[cases.length - 1] = { ...last, isUnfinished: true };
  return { cases: cases.concat(open), stdout: text.replaceAll(MARK, ""), rest: rest.join("") };
}

function splitAtMark(line: string): [before: string, marked: string] {
  const at = line.lastIndexOf(MARK);
  return [line.slice(0, at), line.slice(at + 1).replace(/\n$/, "")];
}

function caseOf(name: string, status: TestCase["status"], seconds: number, printed: string): TestCase {
  const [, file, line] = (status === "fail" && LOGGED_PLACE.exec(printed)) || [];
  const detail = status === "pass" ? "" : printed.replace(/^ {4}/gm, "").trimEnd();
  return {
    name,
    status,
    durationMs: seconds * 1000,
    detail,
    output: (status === "pass" && printed) || undefined,
    ...(file && { file, line: Number(line) }),
  };
}
