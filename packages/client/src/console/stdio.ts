// Writes to stdout and stderr directly: `process.stdout` takes milliseconds to set up, and blocking is our back-pressure.

import { fstatSync, writeSync } from "node:fs";
import { Channel, ExitCode } from "@bk/protocol";

/** Like other Unix tools, exits quietly when the reader has gone. */
export function write(channel: Channel, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  let offset = 0;
  while (offset < bytes.length) {
    try {
      offset += writeSync(channel, bytes, offset);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EPIPE" || code === "ECONNRESET") process.exit(ExitCode.brokenPipe);
      if (code !== "EAGAIN") throw error;
      // Another program made the descriptor non-blocking, and it is full.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

export function printLine(line: string): void {
  write(Channel.stdout, `${line}\n`);
}

export function printNote(line: string): void {
  write(Channel.stderr, `${line}\n`);
}

export function stderrIsTerminal(): boolean {
  const isDevice = process.env.TERM !== "dumb" && fstatSync(Channel.stderr).isCharacterDevice();
  return isDevice && process.getBuiltinModule("node:tty").isatty(Channel.stderr);
}

export function colorIsAllowed(): boolean {
  return !process.env.NO_COLOR;
}
