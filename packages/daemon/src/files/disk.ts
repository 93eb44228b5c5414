// Small file system operations, with "not there" as a value and other failures as errors that a user can read.

import { isUtf8 } from "node:buffer";
import { randomUUID } from "node:crypto";
import {
  accessSync,
  chmodSync,
  constants,
  type Dirent,
  lstatSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  unlinkSync,
} from "node:fs";
import { getSystemErrorMap } from "node:util";
import { EnvironmentError } from "@bk/diagnostics";
import { compareNames } from "./content.ts";

export interface ListingEntry {
  readonly name: string;
  /** `special` is a socket, pipe or device. `misnamed` has a name that is not UTF-8, so `name` does not open it. */
  readonly kind: "file" | "directory" | "symlink" | "special" | "misnamed";
}

/** A directory's entries, in the order of `compareNames`. */
export type Listing = readonly ListingEntry[];

const ABSENT_CODES = new Set(["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"]);
/** Half of macOS's PATH_MAX, which leaves room for a name. */
const MAX_BYTES_BELOW = 512;
const QUIETLY = { throwIfNoEntry: false } as const;

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function isAbsence(error: unknown): boolean {
  return ABSENT_CODES.has(errorCode(error) ?? "");
}

/** Turns a failed system call into "cannot ACTION: cause". Any other error is returned as it is. */
export function explainFailure(error: unknown, action: string): unknown {
  if (!(error instanceof Error && "errno" in error && typeof error.errno === "number")) return error;
  return new EnvironmentError(`cannot ${action}: ${getSystemErrorMap().get(error.errno)?.[1] ?? error.message}`);
}

export function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

export function lstatIfPresent(path: string): Stats | undefined {
  return unlessAbsent(() => lstatSync(path, QUIETLY));
}

/** Undefined also for what may not be looked at. */
export function lstatIfPossible(path: string): Stats | undefined {
  try {
    return lstatSync(path, QUIETLY);
  } catch {
    return undefined;
  }
}

export function statIfPresent(path: string): Stats | undefined {
  return unlessAbsent(() => statSync(path, QUIETLY));
}

/** Undefined if the absolute `path` leads nowhere. */
export function realPathOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

export function isWritable(directory: string): boolean {
  try {
    accessSync(directory, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export function isExecutable(stats: Stats): boolean {
  return (stats.mode & 0o100) !== 0;
}

export function readListing(directory: string): Listing | undefined {
  const entries = unlessAbsent(() => readdirSync(directory, { withFileTypes: true }));
  if (!entries) return undefined;
  const misnamed = entries.some(({ name }) => name.includes("\ufffd")) ? misnamedIn(directory) : [];
  return entries
    .map(
      (entry): ListingEntry => ({ name: entry.name, kind: misnamed.includes(entry.name) ? "misnamed" : kindOf(entry) }),
    )
    .sort((a, b) => compareNames(a.name, b.name));
}

/** None if the directory is not there. */
export function namesIn(directory: string): string[] {
  // Looking first is cheaper than an error.
  return (statIfPresent(directory) && unlessAbsent(() => readdirSync(directory))) ?? [];
}

/** The bytes of all the files at or below `path`. A symlink is not followed. */
export function sizeOnDisk(path: string): number {
  const stats = lstatIfPresent(path);
  if (!stats?.isDirectory()) return stats?.size ?? 0;
  return namesIn(path).reduce((sum, name) => sum + sizeOnDisk(`${path}/${name}`), 0);
}

function misnamedIn(directory: string): string[] {
  return readdirSync(directory, { encoding: "buffer" })
    .filter((name) => !isUtf8(name))
    .map(String);
}

function kindOf(entry: Dirent): ListingEntry["kind"] {
  if (entry.isFile()) return "file";
  if (entry.isDirectory()) return "directory";
  return entry.isSymbolicLink() ? "symlink" : "special";
}

/** Removes whatever is at `path`, read-only and very deep directories included. A symlink is not followed. */
export function removePath(path: string): void {
  const stats = lstatIfPresent(path);
  if (!stats) return;
  if (!stats.isDirectory()) {
    unlessAbsent(() => unlinkSync(path));
    return;
  }
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    makeRemovable(path);
    rmSync(path, { recursive: true, force: true });
  }
}

/** Opens up every directory, and moves to the top those whose paths are getting too long to use. */
function makeRemovable(top: string): void {
  const pending = [Buffer.from(top)];
  const limit = pending[0].length + MAX_BYTES_BELOW;
  chmodSync(top, 0o700);
  for (let directory = pending.pop(); directory; directory = pending.pop()) {
    for (const name of readdirSync(directory, { encoding: "buffer" })) {
      const child = Buffer.concat([directory, Buffer.from("/"), name]);
      if (!lstatSync(child).isDirectory()) continue;
      chmodSync(child, 0o700);
      const place = child.length > limit ? Buffer.from(`${top}/${randomUUID()}`) : child;
      if (place !== child) renameSync(child, place);
      pending.push(place);
    }
  }
}
