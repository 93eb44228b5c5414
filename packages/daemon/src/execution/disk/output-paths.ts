// Clears the way for an output, whatever an earlier build or the user has left there.

import { close, mkdirSync, openSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { explainFailure, isExecutable, lstatIfPresent, removePath, statIfPresent } from "../../files/disk.ts";
import { SMALL_BLOB_SIZE } from "../../store/store.ts";
import type { FoundOutput, WorkerSetup } from "../places/threads/messages.ts";

const MAX_CLOSING = 16;
let closing = 0;

type Place = Pick<WorkerSetup, "root" | "outDir">;

/** Makes the directories above `path`. Returns whether they are new, and so empty. */
export function makeParents({ root, outDir }: Place, path: string): boolean {
  const parent = dirname(`${root}/${path}`);
  try {
    // Below `__target__`, a directory may have been an output last time: a symlink there would lead out of buck-out.
    const owned = path.indexOf("__/");
    if (owned >= 0) removeObstacles(root, path, owned + 3);
    return mkdirSync(parent, { recursive: true }) !== undefined;
  } catch {
    try {
      // `art` is a link when buck-out is one, and must stay.
      const areaEnd = path.indexOf("/", outDir.length + 1);
      const isSound = statIfPresent(`${root}/${path.slice(0, areaEnd)}`)?.isDirectory();
      removeObstacles(root, path, (isSound ? areaEnd : outDir.length) + 1);
      return mkdirSync(parent, { recursive: true }) !== undefined;
    } catch (error) {
      throw explainFailure(error, `create ${dirname(path)}`);
    }
  }
}

export function clearOutput(place: Place, path: string): void {
  if (makeParents(place, path)) return;
  try {
    removeQuickly(`${place.root}/${path}`);
  } catch (error) {
    throw explainFailure(error, `write ${path}`);
  }
}

/** Freeing a file's blocks can wait for the disk. That happens at its last `close`, which is left to another thread. */
function removeQuickly(path: string): void {
  let descriptor: number | undefined;
  try {
    if (closing < MAX_CLOSING && lstatIfPresent(path)?.isFile()) descriptor = openSync(path, "r");
  } catch {
    // An unreadable file is removed all the same.
  }
  try {
    removePath(path);
  } finally {
    if (descriptor !== undefined) {
      closing++;
      close(descriptor, () => closing--);
    }
  }
}

export function findOutput({ root }: Place, path: string): FoundOutput {
  const absolute = `${root}/${path}`;
  const stats = lstatIfPresent(absolute);
  if (!stats) return "missing";
  if (!stats.isFile() || stats.size > SMALL_BLOB_SIZE) return "large";
  return { bytes: readFileSync(absolute, "latin1"), executable: isExecutable(stats) };
}

/** Removes the first ancestor of `path`, past `offset`, that is no directory. */
function removeObstacles(root: string, path: string, offset: number): void {
  for (let end = path.indexOf("/", offset); end >= 0; end = path.indexOf("/", end + 1)) {
    const ancestor = `${root}/${path.slice(0, end)}`;
    const stats = lstatIfPresent(ancestor);
    if (stats?.isDirectory()) continue;
    if (stats) removePath(ancestor);
    return;
  }
}
