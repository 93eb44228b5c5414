// Tells from a file's metadata, without reading it, that it cannot have changed.
//
// An equal stamp means equal content on these conditions:
// - Every write moves the ctime, which no program can set. Size and mtime alone would miss `cp -p` of another version.
// - The stamp was taken before the content was read. The other way round, a write in between would pair the old content
//   with the new stamp.
// - The stamp was not racy. Two writes within one tick of the file system's clock have the same ctime, so a file that
//   was read between them would pass for unchanged.

import { type Stats, statSync, utimesSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { lstatIfPresent, statIfPresent } from "./disk.ts";

// A file system's clock moves in ticks, and a second write within one tick leaves the timestamps as they were.
const FINE_TICK_MS = 25;
const COARSE_TICK_MS = 2000;

/** One look at a path's metadata, taken before the path is read. */
export interface Look {
  /** Of what the path leads to; undefined if that is nothing. */
  readonly stats: Stats | undefined;
  readonly stamp: string;
  /** The timestamps are so new that a further write might not move them. */
  readonly racy: boolean;
  /** The path can change with no event in its directory: it is a symlink, or has further hard links. */
  readonly aliased: boolean;
}

export function look(path: string): Look {
  const now = Date.now();
  const own = lstatIfPresent(path);
  if (!own) return { stats: undefined, stamp: "", racy: false, aliased: false };
  if (!own.isSymbolicLink()) {
    return { stats: own, stamp: stampOf(own), racy: isRacy(own, now), aliased: isHardLinked(own) };
  }
  const stats = statIfPresent(path);
  const stamp = `${stampOf(own)}>${stats ? stampOf(stats) : ""}`;
  return { stats, stamp, racy: isRacy(own, now) || (stats !== undefined && isRacy(stats, now)), aliased: true };
}

export function stampOf(stats: Stats): string {
  return `${stats.size},${stats.mtimeMs},${stats.ctimeMs},${stats.ino},${stats.mode}`;
}

export function isHardLinked(stats: Stats): boolean {
  return stats.nlink > 1 && stats.isFile();
}

/** Returns once any new write gets a later ctime than this one. It reads the file system's clock by touching `probe`. */
export async function outlastTick(ctimeMs: number, probe: string): Promise<void> {
  const deadline = Math.min(ctimeMs, Date.now()) + longestTick(ctimeMs);
  while (Date.now() < deadline) {
    try {
      // Rewriting it would make some file systems wait for the disk.
      if (lstatIfPresent(probe)) utimesSync(probe, 0, 0);
      else writeFileSync(probe, "");
      if (statSync(probe).ctimeMs > ctimeMs) return;
    } catch {
      // The deadline is just as safe, only later.
    }
    await setTimeout(1);
  }
}

function longestTick(ctimeMs: number): number {
  return ctimeMs % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
}

export function isRacy({ ctimeMs }: Stats, now: number): boolean {
  return ctimeMs > now - longestTick(ctimeMs);
}

/** Whether the path may have been written after `time` (from `Date.now()`). A coarse clock rounds a ctime down. */
export function mayBeNewerThan({ ctimeMs }: Stats, time: number): boolean {
  return ctimeMs > time - (ctimeMs % 1000 === 0 ? COARSE_TICK_MS : -1);
}
