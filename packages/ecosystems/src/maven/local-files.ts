// Reads the files of `bk maven` in the project, and names those that it keeps in bk's cache.

import { hash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { CommandHost } from "../hooks.ts";
import { MAVEN_LOCK, type MavenLock, parseMavenLock } from "./lock-file.ts";

export function checksum(data: string | Uint8Array, algorithm = "sha256"): string {
  return hash(algorithm, data);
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

// What `bk maven` keeps in bk's cache: Maven's local repositories, and the compiled extension.

const FOLDER = "maven/v1";
const KINDS = ["repository", "extension"] as const;

export const MAVEN_CACHE_FOLDERS = KINDS.map((kind) => `${FOLDER}/${kind}`);

/** The path of an item. Makes the folder first, and private: Maven notes in it the addresses of the user's mirrors. */
export function mavenCache(client: CommandHost, kind: (typeof KINDS)[number], identity: string): string {
  const folder = join(client.cacheDirectory(), FOLDER);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, kind, checksum(identity).slice(0, 16));
}
