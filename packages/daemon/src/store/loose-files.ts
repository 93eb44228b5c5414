// What the cache holds outside its database: git cells, what `bk maven` has fetched, and the leftovers of crashes.

import { randomUUID } from "node:crypto";
import { readFileSync, renameSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { lstatIfPresent, namesIn, removePath, sizeOnDisk, unlessAbsent } from "../files/disk.ts";

const GIT_FOLDER = "git";
/** Beside each checkout: it holds the size, and its mtime is the time of last use. */
const MARKER_SUFFIX = ".used";
const COMMIT = /^[0-9a-f]+$/;
/** Nothing takes this long to write. */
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

export function mavenDirectory(cacheDirectory: string): string {
  return join(cacheDirectory, "maven", "v1");
}

/** A marker, since touching the checkout itself would look like an edit to other daemons. */
export function markUsed(directory: string): void {
  const marker = directory + MARKER_SUFFIX;
  if (!lstatIfPresent(directory)) return;
  try {
    if (!lstatIfPresent(marker)?.size) writeFileSync(marker, `${sizeOnDisk(directory)}`);
    utimesSync(marker, new Date(), new Date());
  } catch {
    // On a full disk the checkout only seems older than it is.
  }
}

export function describeLoose(path: string): LooseItem | undefined {
  const stats = lstatIfPresent(path + MARKER_SUFFIX) ?? lstatIfPresent(path);
  if (!stats) return undefined;
  const known = Number(unlessAbsent(() => readFileSync(path + MARKER_SUFFIX, "utf8")));
  return { path, bytes: known || sizeOnDisk(path), used: stats.mtimeMs / 1000 };
}

export function gitCells(cacheDirectory: string): LooseItem[] {
  return namesIn(join(cacheDirectory, GIT_FOLDER))
    .filter((name) => COMMIT.test(name))
    .flatMap((commit) => describeLoose(gitCellDirectory(cacheDirectory, commit)) ?? []);
}

/** It moves aside first, so that nobody takes half of it for the whole. */
export function removeLoose(path: string): void {
  const discarded = `${path}.partial-${randomUUID()}`;
  unlessAbsent(() => renameSync(path, discarded));
  for (const each of [path + MARKER_SUFFIX, discarded]) removePath(each);
}

/** Removes what a killed daemon was writing or deleting. */
export function removeAbandoned(cacheDirectory: string, storeFolder: string): void {
  const list = (folder: string): string[] => namesIn(folder).map((name) => join(folder, name));
  const partial = (folder: string): string[] => list(folder).filter((path) => /\.partial-[\w-]+$/.test(path));
  const folders = [storeFolder, join(cacheDirectory, GIT_FOLDER), dirname(mavenDirectory(cacheDirectory))];
  for (const path of [...list(join(storeFolder, "tmp")), ...folders.flatMap(partial)]) {
    if ((lstatIfPresent(path)?.mtimeMs ?? Infinity) < Date.now() - ABANDONED_AFTER_MS) removePath(path);
  }
}
