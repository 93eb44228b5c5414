// Reads the files of `bk maven`.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import { MAVEN_LOCK, type MavenLock, parseMavenLock } from "./lock-file.ts";

export function checksum(data: string | Uint8Array, algorithm = "sha256"): string {
  return createHash(algorithm).update(data).digest("hex");
}

export function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return undefined;
    throw code === "EISDIR" ? new UserError(`${path} is a directory, where a file should be`) : error;
  }
}

export function readText(root: string, name: string): string | undefined {
  const bytes = readIfPresent(join(root, name));
  return bytes && decodeText(bytes, name);
}

export function readLock(root: string): MavenLock {
  const text = readText(root, MAVEN_LOCK);
  if (text === undefined) throw new UserError(`there is no ${MAVEN_LOCK}`, { remedy: "run `bk maven lock`" });
  return parseMavenLock(text);
}
