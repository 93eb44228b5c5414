// The file that `bk targets --output` writes.

import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { UserError } from "@bk/diagnostics";
import { compress } from "@bokuweb/zstd-wasm";
import { explainFailure } from "../../files/disk.ts";
import type { Destination } from "../shared/destination.ts";

export type Compression = "none" | "gzip" | "zstd";

export function writeOutputFile(destination: Destination, text: readonly string[], compression: Compression): void {
  const bytes = compressed(Buffer.concat(text.map((part) => Buffer.from(part))), compression);
  try {
    if (typeof destination === "string") writeFileSync(destination, bytes);
    else destination.write(bytes);
  } catch (error) {
    throw new UserError((explainFailure(error, `write ${destination}`) as Error).message);
  }
}

function compressed(bytes: Buffer, compression: Compression): Uint8Array {
  // The command's event log has loaded the compressor.
  if (compression === "zstd") return compress(bytes);
  return compression === "gzip" ? gzipSync(bytes) : bytes;
}
