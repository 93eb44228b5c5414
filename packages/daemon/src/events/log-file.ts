// A file of lines, written as a sequence of zstd frames so that one that is cut off can be read up to the cut.

import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { compress, init } from "@bokuweb/zstd-wasm";

const COMPRESSION_LEVEL = 1;

/** Await it once before the first compressed write. */
export const loadCompressor: () => Promise<void> = init;

export function encodeLines(lines: Buffer, path: string): Uint8Array {
  return path.endsWith(".zst") ? compress(lines, COMPRESSION_LEVEL) : lines;
}

export class LogFile {
  private readonly descriptor: number;

  constructor(readonly path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.descriptor = openSync(path, "w");
  }

  write(lines: Buffer): void {
    writeFileSync(this.descriptor, encodeLines(lines, this.path));
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
