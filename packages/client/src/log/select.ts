// Chooses the log that a `bk log` command reads, and opens it.

import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "@bk/diagnostics";
import {
  countOf,
  type FlagValues,
  flag,
  type GlobalOptions,
  isLogOfTrace,
  type LogEvent,
  type LogHeader,
  type LogLine,
  type LogResult,
  logDirectory,
  logsNewestFirst,
  shellQuote,
} from "@bk/protocol";
import { printNote } from "../console/stdio.ts";
import { findScope } from "../project.ts";
import { parseHeader, parseJson, readLines } from "./read.ts";

export const logPositional = { usage: "[PATH]", help: "A log file; by default the latest command's", max: 1 };

export const logSelectionFlags = {
  recent: flag.integer({ value: "N", conflicts: ["traceId"], help: "The Nth command before the latest" }),
  traceId: flag.string({ value: "UUID", help: "The command with this trace id" }),
};

type Selection = FlagValues<typeof logSelectionFlags> & GlobalOptions & { readonly args: readonly string[] };

/** The newest first, and at least one. */
export function listLogs(options: GlobalOptions): string[] {
  const directory = logDirectory(findScope(options));
  const names = existsSync(directory) ? logsNewestFirst(readdirSync(directory)) : [];
  if (names.length === 0) throw new UserError(`there are no logs in ${directory}`, { remedy: "run a build first" });
  return names.map((name) => join(directory, name));
}

export function selectLog(selection: Selection): string {
  const { args, recent, traceId } = selection;
  if (args.length > 0) {
    if (recent === undefined && traceId === undefined) return args[0];
    throw new UserError("give a log's path, `--recent` or `--trace-id`, but only one of them");
  }
  const paths = listLogs(selection);
  const directory = dirname(paths[0]);
  if (recent === 1 && paths.length === 1) {
    printNote("There is only one log, so `--recent 1` shows that one.");
    return paths[0];
  }
  const path = traceId === undefined ? paths[recent ?? 0] : paths.find((each) => isLogOfTrace(each, traceId));
  if (path !== undefined) return path;
  if (traceId !== undefined) throw new UserError(`no log in ${directory} has the trace id \`${traceId}\``);
  throw new UserError(
    `\`--recent ${recent}\` goes further back than the ${countOf(paths.length, "log")} in ${directory}`,
    {
      remedy: `the oldest is \`--recent ${paths.length - 1}\``,
    },
  );
}

export class OpenLog {
  readonly header: LogHeader;
  readonly headerLine: string;
  /** Known once the records have been read. */
  result: LogResult | undefined;
  private readonly remaining: Generator<string>;

  /** `isQuiet` is for a log that may have no result yet, and `bytes` is how much of the file to read. */
  constructor(
    private readonly path: string,
    private readonly options: { readonly isQuiet?: boolean; readonly bytes?: number } = {},
  ) {
    const warn = ({ message }: Error): void => printNote(`warning: ${path} is damaged: ${message}`);
    this.remaining = readLines(path, warn, options.bytes);
    this.headerLine = this.remaining.next().value;
    this.header = parseHeader(path, this.headerLine);
  }

  get commandLine(): string {
    return this.header.command_line_args.map(shellQuote).join(" ");
  }

  /** The lines after the header. They can be read once. */
  *lines(): Generator<string> {
    let last = "";
    for (last of this.remaining) yield last;
    if (last.startsWith('{"Result"') || this.options.isQuiet) return;
    printNote("The log has no result: its command is running, or was cut off.");
  }

  *records(): Generator<LogLine> {
    let lineNumber = 1;
    for (const line of this.lines()) {
      lineNumber++;
      const record = parseJson(line) as LogLine | null | undefined;
      const place = { file: this.path, line: lineNumber };
      if (typeof record !== "object" || !record)
        throw new UserError("this line of the log is not a JSON object", { place });
      if (record.Event && !isWellFormed(record.Event))
        throw new UserError("this event has no time or no data", { place });
      this.result ??= record.Result;
      yield record;
    }
  }
}

function isWellFormed({ timestamp, data }: LogEvent): boolean {
  return Array.isArray(timestamp) && !!data && Object.values(data).every((part) => !!part?.data);
}
