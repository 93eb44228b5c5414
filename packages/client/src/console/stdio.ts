// Writes to stdout and stderr directly: `process.stdout` takes milliseconds to set up, and blocking is our back-pressure.

import { writeSync } from "node:fs";
import { isatty } from "node:tty";
import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { Channel, type CommonOptions, type ConsoleMode, ExitCode } from "@bk/protocol";

/** Like other Unix tools, exits quietly when the reader has gone. */
export function write(channel: Channel, data: string | Uint8Array): void {
  if (!writeFully(channel, typeof data === "string" ? Buffer.from(data) : data)) process.exit(ExitCode.brokenPipe);
}

/** Blocks until all is written. Returns false when the reader has gone. */
export function writeFully(descriptor: number, bytes: Uint8Array): boolean {
  let offset = 0;
  while (offset < bytes.length) {
    try {
      offset += writeSync(descriptor, bytes, offset);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EPIPE" || code === "ECONNRESET") return false;
      if (code !== "EAGAIN") throw error;
      // The descriptor is non-blocking, and full.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
  return true;
}

export function printLine(line: string): void {
  write(Channel.stdout, `${line}\n`);
}

export function printNote(line: string): void {
  write(Channel.stderr, `${line}\n`);
}

function stderrIsTerminal(): boolean {
  return process.env.TERM !== "dumb" && isatty(Channel.stderr);
}

function colorIsAllowed(): boolean {
  return !process.env.NO_COLOR;
}

export function chooseConsole({ console = "auto", verbose }: Pick<CommonOptions, "console" | "verbose">): {
  console: ConsoleMode;
  color: boolean;
} {
  const isTerminal =
    console === "super" || console === "simpletty" || (console !== "simplenotty" && stderrIsTerminal());
  const color = isTerminal && colorIsAllowed();
  if (console === "none") return { console: "quiet", color };
  const isLive = isTerminal && !console.startsWith("simple") && !verbose.includes("0");
  return { console: isLive ? "live" : "plain", color };
}

export function printDiagnostic(diagnostic: Diagnostic): void {
  printNote(renderDiagnostic(diagnostic, { color: stderrIsTerminal() && colorIsAllowed() }));
}
