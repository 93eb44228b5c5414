// Streams a file through 7-Zip. The decoder cannot pause, so it runs in a child process, and the pipe gives
// backpressure.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

export type SevenZipFormat = "bzip2" | "lzma" | "xz" | "zip" | "zstd";

export async function* decompress(path: string, format: SevenZipFormat): AsyncIterable<Buffer> {
  const program = join(dirname(process.argv[1]), "seven-zip.cjs");
  const child = spawn(process.execPath, [program, format, path], { stdio: ["ignore", "pipe", "pipe"] });
  const ended = Promise.all([text(child.stderr), once(child, "close")]);
  try {
    yield* child.stdout;
    const [complaint, [status, signal]] = await ended;
    if (status !== 0) throw new Error(`${format}: ${complaint.trim() || `the decoder ended with ${signal ?? status}`}`);
  } finally {
    child.kill();
  }
}
