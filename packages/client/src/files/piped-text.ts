// Reads, on the daemon's behalf, the streams that a command takes as files.

import { statSync } from "node:fs";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { ConfigOptions, PipedText } from "@bk/protocol";
import { descriptorNamedBy, isStream, readWhole } from "./streams.ts";

/** `scriptWords` are the arguments of a BXL script, of which only the script knows which are files. */
export function readPipedText({ configFile }: ConfigOptions, scriptWords: readonly string[] = []): PipedText {
  const texts = new Map<string, string>();
  const read = (path: string): void => {
    if (!texts.has(path) && isStream(path)) texts.set(path, decodeText(readBytes(path), path));
  };
  for (const path of [...configFile, process.env.BK_EXTRA_CONFIG]) if (path) read(path);
  for (const path of scriptWords.map((word) => word.replace(/^(--[^=]*=|-[^-]=?)/, ""))) {
    try {
      if (mayBeInput(path)) read(path);
    } catch {
      // If it is meant as a file, the daemon says that it cannot be read.
    }
  }
  return [...texts];
}

/** Any other stream, such as `/dev/stdout` or `/dev/zero`, is more likely a string, and might never end. */
function mayBeInput(path: string): boolean {
  const descriptor = descriptorNamedBy(path);
  return descriptor === undefined ? statSync(path).isFIFO() : descriptor !== 1 && descriptor !== 2;
}

function readBytes(path: string): Buffer {
  try {
    return readWhole(path);
  } catch (error) {
    throw new UserError(`cannot read \`${path}\`: ${(error as Error).message}`);
  }
}
