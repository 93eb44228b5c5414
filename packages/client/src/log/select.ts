// Chooses the log that a `bk log` command reads, and opens it.

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import {
  countOf,
  type FlagValues,
  flag,
  type GlobalOptions,
  isLogOfTrace,
  type LogHeader,
  type LogLine,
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

export function selectLog(selection: Selection): string {
  const { args, recent, traceId } = selection;
  if (args.length > 0) {
    if (recent === undefined && traceId === undefined) return args[0];
    throw new UserError("give a log's path, `--recent` or `--trace-id`, but only one of them");
  }
  const directory = logDirectory(findScope(selection));
  const names = existsSync(directory) ? logsNewestFirst(readdirSync(directory)) : [];
  if (names.length === 0) throw new UserError(`there are no logs in ${directory}`, { remedy: "run a build first" });
  if (recent === 1 && names.length === 1) {
    printNote("There is only one log, so `--recent 1` shows that one.");
    return join(directory, names[0]);
  }
  const name = traceId === undefined ? names[recent ?? 0] : names.find((each) => isLogOfTrace(each, traceId));
  if (name !== undefined) return join(directory, name);
  if (traceId !== undefined) throw new UserError(`no log in ${directory} has the trace id \`${traceId}\``);
  throw new UserError(
    `\`--recent ${recent}\` goes further back than the ${countOf(names.length, "log")} in ${directory}`,
    {
      remedy: `the oldest is \`--recent ${names.length - 1}\``,
    },
  );
}

export class OpenLog {
  readonly header: LogHeader;
  readonly headerLine: string;
  private readonly remaining: Generator<string>;

  constructor(private readonly path: string) {
    this.remaining = readLines(path, ({ message }) => printNote(`warning: ${path} is damaged: ${message}`));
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
    if (!last.startsWith('{"Result"')) printNote("The log has no result: its command is running, or was cut off.");
  }

  *records(): Generator<LogLine> {
    let lineNumber = 1;
    for (const line of this.lines()) {
      lineNumber++;
      const record = parseJson(line);
      if (typeof record === "object" && record !== null) yield record;
      else
        throw new UserError("this line of the log is not a JSON object", {
          place: { file: this.path, line: lineNumber },
        });
    }
  }
}
