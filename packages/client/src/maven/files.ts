// Reads the files of `bk maven`, and says where it keeps its own.

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Diagnostic, renderDiagnostic, UserError } from "@bk/diagnostics";
import { MAVEN_LOCK, type MavenLock, parseMavenLock } from "@bk/protocol/maven-lock.ts";
import { colorIsAllowed, printNote, stderrIsTerminal } from "../console/stdio.ts";
import { loadOffline } from "../offline.ts";
import { findScope } from "../project.ts";

export function projectRoot(): string {
  return findScope({ isolationDir: undefined }).root;
}

/** Makes the folder first, and private: Maven notes in it the addresses of the user's mirrors. */
export function mavenCache(...parts: string[]): string {
  const { cacheDirectory, mavenDirectory } = loadOffline();
  const folder = mavenDirectory(cacheDirectory(process.env));
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return join(folder, ...parts);
}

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
  return bytes && loadOffline().decodeText(bytes, name);
}

export function readLock(root: string): MavenLock {
  const text = readText(root, MAVEN_LOCK);
  if (text === undefined) throw new UserError(`there is no ${MAVEN_LOCK}`, { remedy: "run `bk maven lock`" });
  return parseMavenLock(text);
}

export function report(diagnostic: Diagnostic): void {
  printNote(renderDiagnostic(diagnostic, { color: stderrIsTerminal() && colorIsAllowed() }));
}

export function warn(diagnostic: Diagnostic): void {
  report({ ...diagnostic, severity: "warning" });
}
