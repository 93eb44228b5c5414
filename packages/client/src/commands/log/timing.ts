// Where a command's time went: `bk log critical-path`, `what-up`, `chrome-trace`, `view` and `otlp`.

import { mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { countOf, ExitCode, flag, formatDuration, otlpFlags, outputDirectory } from "@bk/protocol";
import { printLine, printNote, writeFully } from "../../console/stdio.ts";
import { descriptorNamedBy, isStream, openToWrite } from "../../files/streams.ts";
import { chromeTrace } from "../../log/chrome-trace.ts";
import { CriticalPath, type PathEntry } from "../../log/critical-path.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { isQueued, type LogStep, nameOf, stepsOf, workOf } from "../../log/steps.ts";
import { formatFlag, formatRows, printLines, type TableRow } from "../../log/table.ts";
import { timelinePage } from "../../log/timeline.ts";
import { findScope } from "../../project.ts";
import { defineLocalCommand } from "../local-command.ts";

const PATH_COLUMNS = [
  "kind",
  "name",
  "category",
  "identifier",
  "execution_kind",
  "total_duration_us",
  "user_duration_us",
  "potential_improvement_duration_us",
];

export const criticalPathCommand = defineLocalCommand(
  {
    name: "log critical-path",
    summary: "Show the longest chain of actions, which more cores would not shorten",
    description: "`waiting` is time in which the chain stood still, with the cause, such as a free slot.",
    positionals: logPositional,
    flags: { ...logSelectionFlags, format: formatFlag },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    printNote(`Showing the critical path of: ${log.commandLine}`);
    const path = new CriticalPath();
    for (const step of stepsOf(log.records())) path.add(step);
    const { format = "readable" } = options;
    const entries = path.entries();
    printLines(format === "readable" ? readablePath(entries) : formatRows(PATH_COLUMNS, entries.map(pathRow), format));
  },
);

export const whatUpCommand = defineLocalCommand(
  {
    name: "log what-up",
    aliases: ["log whatup"],
    summary: "List what was going on when a log ended",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      after: flag.integer({ value: "MILLISECONDS", help: "What was going on this long after the start" }),
    },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    const open: LogStep[] = [];
    for (const step of stepsOf(log.records(), { until: options.after })) {
      if (!step.ended && !step.began.Command) open.push(step);
    }
    if (open.length === 0) printNote("Nothing was going on.");
    const waits = ({ stages }: LogStep): boolean => stages.length > 0 && isQueued(stages[stages.length - 1]);
    const running = open.filter((step) => !waits(step));
    const elapsed = (step: LogStep): string => formatDuration(step.end - workOf(step).start);
    printLines(running.map((step) => `${elapsed(step).padStart(6)}  ${nameOf(step)}`));
    printLines(open.filter(waits).map((step) => `queued  ${nameOf(step)}`));
  },
);

export const chromeTraceCommand = defineLocalCommand(
  {
    name: "log chrome-trace",
    summary: "Write a trace for Perfetto or chrome://tracing",
    positionals: logPositional,
    flags: { ...logSelectionFlags, tracePath: flag.string({ value: "PATH", help: "Write it here, not to stdout" }) },
  },
  (options) => {
    const lines = chromeTrace(new OpenLog(selectLog(options)));
    if (options.tracePath === undefined) printLines(lines);
    else writeLines(options.tracePath, lines);
  },
);

export const viewCommand = defineLocalCommand(
  {
    name: "log view",
    summary: "Write a page with a command's timeline, and print its path",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      output: flag.string({
        short: "o",
        value: "PATH",
        help: "By default buck-out/v2/timeline.html, or beside a log that is named by its path",
      }),
    },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    const [named] = options.args;
    const path =
      options.output ??
      (named && !isStream(named) ? `${named}.html` : join(outputDirectory(findScope(options)), "timeline.html"));
    writeLines(path, timelinePage(log));
    if (descriptorNamedBy(path) === undefined) printLine(resolve(path));
  },
);

function pathRow({ kind, name, action, start, end }: PathEntry): TableRow {
  const duration = Math.round((end - start) * 1000);
  return {
    kind,
    name,
    category: action?.category,
    identifier: action?.identifier,
    execution_kind: action?.executionKind,
    total_duration_us: duration,
    user_duration_us: kind === "waiting" ? 0 : duration,
  };
}

function readablePath(entries: readonly PathEntry[]): string[] {
  const totalMs = entries.at(-1)?.end || 1;
  return entries.map(({ kind, name = "", action, start, end }) => {
    const share = `${Math.round((100 * (end - start)) / totalMs)}%`;
    const what = action ? `${name} (${[action.category, action.identifier].join(" ").trim()})` : name;
    return `${(end - start).toFixed(0).padStart(7)} ms ${share.padStart(4)}  ${kind} ${what}`.trimEnd();
  });
}

function writeLines(path: string, lines: Iterable<string>): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    const descriptor = openToWrite(path);
    printLines(lines, (text) => {
      if (!writeFully(descriptor, Buffer.from(text))) process.exit(ExitCode.brokenPipe);
    });
  } catch (error) {
    throw error instanceof Error && "syscall" in error
      ? new UserError(`cannot write ${path}: ${error.message}`)
      : error;
  }
}

export const otlpCommand = defineLocalCommand(
  {
    name: "log otlp",
    summary: "Send a command's spans to an OpenTelemetry collector, and wait for its answer",
    description: "Without --otlp, the OTEL_EXPORTER_OTLP_* variables name the collector.",
    positionals: logPositional,
    flags: { ...logSelectionFlags, ...otlpFlags },
  },
  async (options) => {
    const log = new OpenLog(selectLog(options));
    const { sendTrace } = await import("../../ci/trace.lazy.ts");
    printNote(`Sent ${countOf(await sendTrace(log, options.otlp), "span")} of: ${log.commandLine}`);
  },
);
