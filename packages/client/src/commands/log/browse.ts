// `bk log list`, `show`, `path` and `cmd`: which logs there are, and what is in them.

import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { type ExecutorStage, flag, formatDuration, type LogLine, shellQuote, timeOf } from "@bk/protocol";
import { printLine, printNote } from "../../console/stdio.ts";
import { OpenLog, parseJson } from "../../log/open-log.ts";
import { listLogs, logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { nameOf, stateOf, stepsOf } from "../../log/steps.ts";
import { formatFlag, formatRows, printLines, type TableRow } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

const DEFAULT_LISTED = 20;
const LIST_COLUMNS = ["recent", "started", "duration_ms", "exit_code", "trace_id", "command"];

export const listCommand = defineLocalCommand(
  {
    name: "log list",
    summary: "List the latest commands, each with its number for --recent",
    flags: {
      limit: flag.integer({ short: "n", value: "N", help: `How many; ${DEFAULT_LISTED} by default` }),
      format: formatFlag,
    },
  },
  (options) => {
    const { limit = DEFAULT_LISTED, format = "readable" } = options;
    for (const [recent, path] of listLogs(options).slice(0, limit).entries()) {
      const row = { recent, ...describeLog(path) };
      if (format === "readable") printLine(readableLog(row));
      else printLines([...formatRows(LIST_COLUMNS, [row], format)].slice(recent === 0 ? 0 : -1));
    }
  },
);

export const showCommand = defineLocalCommand(
  {
    name: "log show",
    summary: "Print a command's event log as JSON lines, or as a tree of spans",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      pretty: flag.boolean({ help: "Show a tree of the spans with their times, for people" }),
    },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    if (options.pretty) return printLines(spanTree(log));
    printNote(`Showing the log of: ${log.commandLine}`);
    printLine(log.headerLine);
    printLines(log.lines());
  },
);

export const pathCommand = defineLocalCommand(
  {
    name: "log path",
    aliases: ["log last"],
    summary: "Print the path of a command's event log",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      all: flag.boolean({ conflicts: ["recent", "traceId"], help: "Every log, the oldest first" }),
    },
  },
  (options) => {
    if (options.all && options.args.length > 0) throw new UserError("give a log's path or `--all`, but not both");
    printLines(options.all ? listLogs(options).reverse() : [resolve(selectLog(options))]);
  },
);

export const cmdCommand = defineLocalCommand(
  {
    name: "log cmd",
    aliases: ["log what-cmd"],
    summary: "Print the command line of a log",
    positionals: logPositional,
    flags: { ...logSelectionFlags, expand: flag.boolean({ help: "Show the contents of argument files" }) },
  },
  (options) => {
    const { header, commandLine } = new OpenLog(selectLog(options));
    printLine(`# cd ${shellQuote(header.working_dir)}`);
    printLine(options.expand ? header.expanded_command_line_args.map(shellQuote).join(" ") : commandLine);
  },
);

/** Only the first and the last lines are parsed. */
function describeLog(path: string): TableRow {
  try {
    const log = new OpenLog(path, { isQuiet: true });
    let [first, beforeLast, last] = ["", "", ""];
    for (const line of log.lines()) [first, beforeLast, last] = [first || line, last, line];
    const [start, end, result] = [first, beforeLast, last].map((line) => parseJson(line) as LogLine | undefined);
    const [from, to] = [start?.Event && timeOf(start.Event), result?.Result && end?.Event && timeOf(end.Event)];
    return {
      started: from && new Date(from).toISOString(),
      duration_ms: from && to && Math.round(to - from),
      exit_code: result?.Result?.exit_code,
      trace_id: log.header.trace_id,
      command: log.commandLine,
    };
  } catch (error) {
    // A command that has only just begun has an empty log.
    if (error instanceof UserError) return { command: `(cannot read ${path})` };
    throw error;
  }
}

function readableLog({
  recent,
  started,
  duration_ms: duration,
  exit_code: exitCode,
  trace_id,
  command,
}: TableRow): string {
  const result = exitCode === undefined ? "no result" : exitCode === 0 ? "ok" : `exit ${exitCode}`;
  // Swedish dates are ISO dates, and this one is in the local time zone.
  const time = started ? new Date(started).toLocaleString("sv") : "";
  const length = duration === undefined ? "" : formatDuration(Number(duration));
  const cells = [`${recent}`.padStart(3), time.padEnd(19), length.padStart(6), result.padEnd(9), trace_id, command];
  return cells.join("  ");
}

// Writes a log's spans as a tree, for `bk log show --pretty`.

interface Branch {
  readonly text: string;
  readonly start: number;
  readonly end: number;
  readonly children: Branch[];
}

/** A span comes after its parent, and after those of its siblings that started earlier. */
function* spanTree(log: OpenLog): Generator<string> {
  const spans = new Map<number, Branch & { readonly parentId: number }>();
  for (const step of stepsOf(log.records())) {
    const { id, parentId, start, end, began, stages } = step;
    const state = stateOf(step);
    const text = (began.Command ? log.commandLine : nameOf(step)) + (state === "ran" ? "" : `: ${state}`);
    const children = stages.map(({ stage, start, end }) => ({ text: describeStage(stage), start, end, children: [] }));
    spans.set(id, { text, start, end, parentId, children });
  }
  const roots: Branch[] = [];
  for (const span of spans.values()) (spans.get(span.parentId)?.children ?? roots).push(span);
  yield `${"start".padStart(8)}${"took".padStart(8)}`;
  yield* linesOf(roots, undefined);
  if (log.result) yield `exit code ${log.result.exit_code}`;
}

function* linesOf(branches: Branch[], indent: string | undefined): Generator<string> {
  branches.sort((a, b) => a.start - b.start);
  for (const [at, { text, start, end, children }] of branches.entries()) {
    const [fork, trunk] = at === branches.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
    const times = [start, end - start].map((time) => formatTime(time).padStart(8)).join("");
    yield `${times}  ${indent === undefined ? "" : indent + fork}${text}`;
    yield* linesOf(children, indent === undefined ? "" : indent + trunk);
  }
}

/** Most spans are too short to show in tenths of a second. */
function formatTime(milliseconds: number): string {
  return milliseconds < 999.5 ? `${Math.round(milliseconds)}ms` : formatDuration(milliseconds);
}

/** `{ Local: { stage: { Execute } } }` is "local execute". */
function describeStage(stage: ExecutorStage): string {
  const [inner] = Object.keys("Local" in stage ? stage.Local.stage : "Re" in stage ? stage.Re.stage : stage);
  const place = "Local" in stage ? "local " : "Re" in stage ? "remote " : "";
  return place + inner.replace(/\B[A-Z]/g, " $&").toLowerCase();
}
