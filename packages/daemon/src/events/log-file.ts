// A file of lines, written as a sequence of zstd frames so that one that is cut off can be read up to the cut.

import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { compress, init } from "@bokuweb/zstd-wasm";

const COMPRESSION_LEVEL = 1;

/** Await it once before the first compressed write. */
export const loadCompressor: () => Promise<void> = init;

export class LogFile {
  private readonly descriptor: number;
  private readonly compressed: boolean;

  constructor(readonly path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.descriptor = openSync(path, "w");
    this.compressed = path.endsWith(".zst");
  }

  write(lines: Buffer): void {
    writeFileSync(this.descriptor, this.compressed ? compress(lines, COMPRESSION_LEVEL) : lines);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
