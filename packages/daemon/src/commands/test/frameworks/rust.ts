// Rust's own harness, which also runs rustdoc's doc tests, through its JSON events.

import { type ListedCase, type TestCase, unfinished } from "../cases.ts";
import {
  type Addition,
  type Choice,
  type Framework,
  hasOption,
  parseJsonLine,
  type Report,
  STDOUT_TO_REPORT,
  type TestStart,
} from "./framework.ts";

interface Event {
  readonly type: string;
  readonly event: string;
  readonly name: string;
  readonly exec_time: number;
  readonly stdout: string;
  readonly message: string;
  readonly source_path: string;
  readonly start_line: number;
  readonly failed: number;
}

const EVENT_START = '{ "type": "';
const EVENT_TYPES = ["suite", "test", "bench", "benchmark", "report"];
/** Such as `src/lib.rs - a::b (line 3)`. */
const DOC_TEST = /^(.+?) - .*\(line (\d+)\)(?: - [a-z ]+)?$/;
const PANIC = /^thread '.*' .*panicked at (?:'.*', )?(.+):(\d+):\d+:?$/m;
const OUTCOMES: Readonly<Record<string, readonly [TestCase["status"], string]>> = {
  ok: ["pass", "ok"],
  failed: ["fail", "FAILED"],
  ignored: ["skip", "ignored"],
};
const LOST_FAILURES: TestCase = {
  name: "(unknown cases)",
  status: "fail",
  durationMs: 0,
  detail: "More cases failed, but the test overwrote their report, as `>/dev/stdout` does. `>>/dev/stdout` keeps it.",
  isSetUp: true,
};

export const rust: Framework = {
  name: "rust",
  types: ["rust"],
  // Other harnesses know RUST_TEST_THREADS too, and refuse this one's options.
  marks: ["RUST_TEST_TIME_UNIT"],
  choosesLoosely: true,
  listing: {
    hasPlaces: true,
    start: (start) => inJson(start, ["--list"]),
    read: ({ results }) =>
      results.report.split("\n").flatMap((line) => {
        const { event, name, source_path, start_line } = splitLine(line).event ?? {};
        if (event === "discovered" && name)
          return { name, file: source_path || undefined, line: start_line || undefined };
        // Before Rust 1.70, and with the test's own `--format`.
        const [, plain] = /^(.+): (?:test|bench|benchmark)$/.exec(line) ?? [];
        return plain ? { name: plain } : [];
      }),
  },
  run: (start, choice) => inJson(start, ["--report-time", "--show-output"], choice),
  runOnTerminal(start, { names = [] }) {
    const isExact = !names.every((name) => DOC_TEST.test(name));
    const options = ["--nocapture", "--test-threads=1", ...(isExact ? ["--exact"] : [])];
    const added = options.filter((option) => !hasOption(start, option.split("=")[0]));
    return { args: [...added, ...(isExact ? names : wordsFor(names, []))] };
  },
  read: ({ results }) => readEvents(results.report),
};

/** With `--show-output`, rustdoc would compile each doc test by itself. */
export const rustdoc: Framework = {
  ...rust,
  name: "rustdoc",
  types: [],
  run: (start, choice) => inJson(start, ["--report-time"], choice),
};

/** rustdoc prints several suites, one after another. */
function readEvents(report: string): Report {
  const cases: TestCase[] = [];
  const running = new Set<string>();
  let [stdout, rest] = ["", ""];
  let failures = 0;
  let isOver = false;
  for (const line of report.split(/(?<=\n)/)) {
    const { text, event } = splitLine(line);
    stdout += text;
    rest += text;
    if (!event || event.type === "report") continue;
    isOver = event.type === "suite" && event.event !== "started";
    if (isOver) failures += event.failed ?? 0;
    if (event.name === undefined) continue;
    if (event.event === "started") running.add(event.name);
    const [status, word] = OUTCOMES[event.type === "bench" ? "ok" : (event.event ?? "")] ?? [];
    if (!status) continue;
    running.delete(event.name);
    cases.push(caseOf(event.name, status, event));
    stdout += `test ${event.name} ... ${word}\n`;
  }
  // Or a retry of the known failures would pass for one of them all.
  if (failures > cases.filter(({ status }) => status === "fail").length) cases.push(LOST_FAILURES);
  const open = isOver ? [] : Array.from(running, (name) => unfinished({ name, ...placeInName(name) }));
  return { cases: cases.concat(open), stdout, rest };
}

/** What a case prints past the harness may precede an event on its line. Within an event, quotes are escaped. */
function splitLine(line: string): { text: string; event?: Partial<Event> } {
  const at = line.lastIndexOf(EVENT_START);
  const event = at < 0 ? undefined : parseJsonLine<Event>(line.slice(at));
  return event && EVENT_TYPES.includes(event.type ?? "") ? { text: line.slice(0, at), event } : { text: line };
}

/** The harness refuses an option that is given twice. */
function inJson(start: TestStart, options: readonly string[], { names = [], others = [] }: Choice = {}): Addition {
  const format = hasOption(start, "--format") ? [] : ["--format=json"];
  const unstable = start.argv.some((word) => word.startsWith("-Z")) ? [] : ["-Zunstable-options"];
  const isExact = !names.every((name) => DOC_TEST.test(name));
  const added = [...options, ...(isExact ? ["--exact"] : [])].filter((option) => !hasOption(start, option));
  return {
    args: [...unstable, ...format, ...added, ...(isExact ? names : wordsFor(names, others))],
    // The format has been unstable, and the same, since 2018. The harness takes any value. To a compiler that the test
    // starts it is the name of a crate, where `1` would make that a nightly one.
    env: { RUSTC_BOOTSTRAP: "libtest_json" },
    script: STDOUT_TO_REPORT,
  };
}

/** rustdoc splits its arguments at spaces. So this chooses by line, and skips the others there by a word of their own. */
function wordsFor(names: readonly string[], others: readonly string[]): string[] {
  const lines = [...new Set(names.map((name) => `${placeInName(name)?.line})`))];
  const wanted = names.join("\n");
  const skipped = others
    .filter((name) => lines.some((line) => name.includes(line)))
    .flatMap((name) => name.split(/\s+/).find((word) => !wanted.includes(word)) ?? []);
  return [...Array.from(new Set(skipped), (word) => `--skip=${word}`), ...lines];
}

function placeInName(name: string): Omit<ListedCase, "name"> | undefined {
  const [, file, line] = DOC_TEST.exec(name) ?? [];
  return file ? { file, line: Number(line) } : undefined;
}

function caseOf(
  name: string,
  status: TestCase["status"],
  { exec_time = 0, stdout = "", message }: Partial<Event>,
): TestCase {
  const panic = status === "fail" ? PANIC.exec(stdout) : null;
  // A case that returns an error has no panic, and all that it printed says why.
  const end = status === "fail" ? (panic?.index ?? 0) : stdout.length;
  return {
    name,
    status,
    durationMs: exec_time * 1000,
    detail: [stdout.slice(end).trim(), message].filter(Boolean).join("\n"),
    output: stdout.slice(0, end).replace(/^\n$|(?<=\n)\n$/, "") || undefined,
    // The standard library's place is of no use.
    ...(panic && !panic[1].startsWith("/rustc/") && { file: panic[1], line: Number(panic[2]) }),
    // A doc test panics in the program that rustdoc made of it.
    ...placeInName(name),
  };
}
