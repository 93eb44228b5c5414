// Writes much text without getting far ahead of its reader.

import type { Output } from "../command.ts";

const CHUNK_LENGTH = 65_536;

export async function writeAll(output: Output, pieces: Iterable<string>): Promise<void> {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    output.write(chunk);
    chunk = "";
    await output.drained();
  }
  output.write(chunk);
}
