// Reads an event log line by line, in constant memory, up to where it is cut off.

import { closeSync, openSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { UserError } from "@bk/diagnostics";
import { LOG_VERSION, type LogEvent, type LogHeader, type LogLine, type LogResult, shellQuote } from "@bk/protocol";
import { Decompress } from "fzstd";
import { printNote } from "../console/stdio.ts";
import { descriptorNamedBy, readSome, requireInherited } from "../files/streams.ts";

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

/** All that a chunk expands to is in memory at once, and logs compress very well. */
const CHUNK_BYTES = 2 * 1024;
const ZSTD_MAGIC = Buffer.of(0x28, 0xb5, 0x2f, 0xfd);

/** The complete lines of a plain or compressed file. A damaged frame ends them, and goes to `onDamage`. */
function* readLines(path: string, onDamage: (error: Error) => void, limit = Infinity): Generator<string> {
  const decoder = new StringDecoder();
  let partial = "";
  for (const block of readBlocks(path, onDamage, limit)) {
    const lines = decoder.write(block).split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    yield* lines;
  }
}

function parseHeader(path: string, line: string | undefined): LogHeader {
  const header = parseJson(line ?? "") as Partial<LogHeader> | undefined;
  if (!Array.isArray(header?.command_line_args)) {
    throw new UserError(`\`${path}\` is not an event log: it does not start with an invocation header`);
  }
  if ((header.bk_log_version ?? 0) > LOG_VERSION) {
    throw new UserError(`\`${path}\` has log format ${header.bk_log_version}, and this bk reads up to ${LOG_VERSION}`, {
      remedy: "read it with a newer bk",
    });
  }
  return header as LogHeader;
}

/** Nothing when the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function* readBlocks(path: string, onDamage: (error: Error) => void, limit: number): Generator<Buffer> {
  const blocks: Buffer[] = [];
  const zstd = new Decompress((block) => blocks.push(Buffer.from(block)));
  let isCompressed: boolean | undefined;
  for (const chunk of readChunks(path, limit)) {
    isCompressed ??= chunk.subarray(0, ZSTD_MAGIC.length).equals(ZSTD_MAGIC);
    let damage: Error | undefined;
    try {
      if (isCompressed) zstd.push(chunk);
      else blocks.push(chunk);
    } catch (error) {
      damage = error as Error;
    }
    yield* blocks.splice(0);
    if (damage) return onDamage(damage);
  }
}

function* readChunks(path: string, limit: number): Generator<Buffer> {
  const inherited = descriptorNamedBy(path);
  let descriptor: number | undefined;
  try {
    if (inherited !== undefined) requireInherited(inherited);
    descriptor = inherited ?? openSync(path, "r");
    for (let remaining = limit; remaining > 0; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, remaining));
      const length = readSome(descriptor, chunk);
      if (length === 0) return;
      remaining -= length;
      yield chunk.subarray(0, length);
    }
  } catch (error) {
    throw new UserError(`cannot read the log \`${path}\`: ${(error as Error).message}`);
  } finally {
    if (descriptor !== undefined && inherited === undefined) closeSync(descriptor);
  }
}
