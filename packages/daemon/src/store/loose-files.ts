// What the cache holds outside its database: git cells, what ecosystems keep there, and the leftovers of crashes.
// BK_CACHE_DIR may hold other things too, so only names that bk itself would have chosen are listed here.

import { randomUUID } from "node:crypto";
import { readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ecosystemCacheFolders } from "@bk/ecosystems/index.ts";
import { lstatIfPresent, namesIn, removePath, sizeOnDisk, unlessAbsent } from "../files/disk.ts";

const GIT_FOLDER = "git";
/** Beside each checkout: it holds the size, and its mtime is the time of last use. */
const MARKER_SUFFIX = ".used";
const COMMIT = "(?:[0-9a-f]{40}|[0-9a-f]{64})";
const UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
const MARKER = new RegExp(`^${COMMIT}\\${MARKER_SUFFIX}$`);
/** With a suffix while it is written. */
const ECOSYSTEM_ITEM = /^[0-9a-f]{16}(\.\w{6})?$/;
const TEMPORARY = new RegExp(`^${UUID}$`);
/** A checkout that is being fetched, or anything that `removeLoose` has moved aside. */
const PARTIAL = new RegExp(
  `^(?:${COMMIT}\\.partial-\\w{6}|(?:${COMMIT}|[0-9a-f]{16}(?:\\.\\w{6})?|blobs|index\\.sqlite\\.corrupt)\\.partial-${UUID})$`,
);
/** A half-written item of this age was left by a process that died. */
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

/** A file or directory that is dropped as a whole. */
export interface LooseItem {
  readonly path: string;
  readonly bytes: number;
  /** In seconds since 1970. */
  readonly used: number;
}

export function gitCellDirectory(cacheDirectory: string, commit: string): string {
  return join(cacheDirectory, GIT_FOLDER, commit);
}

/** Call it once a checkout is in place. A directory without the marker is not bk's, and is never removed. */
export function markFetched(directory: string): void {
  try {
    writeFileSync(directory + MARKER_SUFFIX, `${sizeOnDisk(directory)}`);
  } catch {
    // On a full disk the checkout stays outside the cache's limit.
  }
}

/** On the marker, since touching the checkout itself would look like an edit to other daemons. */
export function markUsed(directory: string): void {
  try {
    utimesSync(directory + MARKER_SUFFIX, new Date(), new Date());
  } catch {
    // It has not been fetched yet, or only seems older than it is.
  }
}

export function describeLoose(path: string): LooseItem | undefined {
  const stats = lstatIfPresent(path + MARKER_SUFFIX) ?? lstatIfPresent(path);
  if (!stats) return undefined;
  const known = Number(unlessAbsent(() => readFileSync(path + MARKER_SUFFIX, "utf8")));
  return { path, bytes: known || sizeOnDisk(path), used: stats.mtimeMs / 1000 };
}

export function gitCells(cacheDirectory: string): LooseItem[] {
  return pathsIn(join(cacheDirectory, GIT_FOLDER), MARKER).flatMap(
    (marker) => describeLoose(marker.slice(0, -MARKER_SUFFIX.length)) ?? [],
  );
}

export function ecosystemItems(cacheDirectory: string): string[] {
  return ecosystemFolders(cacheDirectory).flatMap((folder) => pathsIn(folder, ECOSYSTEM_ITEM));
}

/** It moves aside first, so that nobody takes half of it for the whole. */
export function removeLoose(path: string): void {
  const discarded = `${path}.partial-${randomUUID()}`;
  unlessAbsent(() => renameSync(path, discarded));
  for (const each of [path + MARKER_SUFFIX, discarded]) removePath(each);
}

/** Removes what a killed daemon was writing or deleting. */
export function removeAbandoned(cacheDirectory: string, storeFolder: string): void {
  const folders = [storeFolder, join(cacheDirectory, GIT_FOLDER), ...ecosystemFolders(cacheDirectory)];
  const partial = folders.flatMap((folder) => pathsIn(folder, PARTIAL));
  for (const path of [...pathsIn(join(storeFolder, "tmp"), TEMPORARY), ...partial]) {
    if ((lstatIfPresent(path)?.mtimeMs ?? Infinity) < Date.now() - ABANDONED_AFTER_MS) removePath(path);
  }
}

function ecosystemFolders(cacheDirectory: string): string[] {
  return ecosystemCacheFolders.map((folder) => join(cacheDirectory, folder));
}

function pathsIn(folder: string, pattern: RegExp): string[] {
  return namesIn(folder)
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));
}
