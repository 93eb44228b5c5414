// Rust's own harness, through its JSON events.

import { type TestCase, unfinished } from "../cases.ts";
import { type Addition, type Framework, hasOption, parseJsonLine, STDOUT_TO_REPORT, type Start } from "./framework.ts";

interface Event {
  readonly type: string;
  readonly event: string;
  readonly name: string;
  readonly exec_time: number;
  readonly stdout: string;
  readonly message: string;
  readonly source_path: string;
  readonly start_line: number;
}

const EVENT_START = '{ "type": "';
const PANIC = /^thread '.*' .*panicked at (?:'.*', )?(.+):(\d+):\d+:?$/m;
const OUTCOMES: Readonly<Record<string, readonly [TestCase["status"], string]>> = {
  ok: ["pass", "ok"],
  failed: ["fail", "FAILED"],
  ignored: ["skip", "ignored"],
};

export const rust: Framework = {
  name: "rust",
  types: ["rust"],
  marks: ["RUST_TEST_THREADS"],
  listing: {
    hasPlaces: true,
    start: (start) => inJson(start, ["--list"]),
    read: ({ results }) =>
      results.report.split("\n").flatMap((line) => {
        const { type, name, source_path, start_line } = parseJsonLine<Event>(line) ?? {};
        if (type === "test" && name) return { name, file: source_path || undefined, line: start_line || undefined };
        // Before Rust 1.70, and with the test's own `--format`.
        return line.endsWith(": test") ? { name: line.slice(0, -": test".length) } : [];
      }),
  },
  run: (start, { names }) => inJson(start, ["--report-time", "--show-output", ...(names ? ["--exact"] : [])], names),
  read({ results }) {
    const cases: TestCase[] = [];
    const running = new Set<string>();
    let [stdout, rest] = ["", ""];
    for (const line of results.report.split(/(?<=\n)/)) {
      // What a case prints past the harness may precede an event on its line.
      const at = line.indexOf(EVENT_START);
      const event = at < 0 ? undefined : parseJsonLine<Event>(line.slice(at));
      const text = event ? line.slice(0, at) : line;
      stdout += text;
      rest += text;
      if (event?.type !== "test" || event.name === undefined) continue;
      if (event.event === "started") running.add(event.name);
      const [status, word] = OUTCOMES[event.event ?? ""] ?? [];
      if (!status) continue;
      running.delete(event.name);
      cases.push(caseOf(event.name, status, event));
      stdout += `test ${event.name} ... ${word}\n`;
    }
    return { cases: cases.concat(Array.from(running, (name) => unfinished({ name }))), stdout, rest };
  },
};

/** The harness refuses an option that is given twice. */
function inJson(start: Start, options: readonly string[], names: readonly string[] = []): Addition {
  const format = hasOption(start, "--format") ? [] : ["--format=json"];
  const unstable = start.argv.some((word) => word.startsWith("-Z")) ? [] : ["-Zunstable-options"];
  return {
    args: [...unstable, ...format, ...options.filter((option) => !hasOption(start, option)), ...names],
    // The format has been unstable, and the same, since 2018.
    env: { RUSTC_BOOTSTRAP: "1" },
    script: STDOUT_TO_REPORT,
  };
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
  };
}
