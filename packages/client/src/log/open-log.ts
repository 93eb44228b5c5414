import { UserError } from "@bk/diagnostics";
import { type LogEvent, type LogHeader, type LogLine, type LogResult, shellQuote } from "@bk/protocol";
import { printNote } from "../console/stdio.ts";
import { parseHeader, parseJson, readLines } from "./read.ts";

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
