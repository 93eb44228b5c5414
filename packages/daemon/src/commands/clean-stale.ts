// `bk clean --stale`.

import { countOf, formatBytes } from "@bk/protocol";
import { cleanStale } from "@bk/protocol/commands/clean-stale.ts";
import { explainFailure, lstatIfPresent, namesIn, removePath, sizeOnDisk } from "../files/disk.ts";
import { defineHandler } from "./command.ts";
import { parseDuration } from "./shared/quantities.ts";

/** It never waits, so no build starts between its look and its deletions. */
export const cleanStaleHandler = defineHandler(
  cleanStale,
  async ({ stale = "", dryRun }, { workspace, invocation }) => {
    const { root, outDir, outputs, housekeeper } = workspace;
    // Running actions write to paths that have no record yet.
    const cutoffMs = Math.min(
      Date.now() - parseDuration("--stale", stale),
      (housekeeper.lease.since ?? Infinity) * 1000,
    );
    try {
      const paths = staleOutputs(`${root}/${outDir}`, outputs.neededSince(cutoffMs), cutoffMs);
      const size = formatBytes(paths.reduce((sum, path) => sum + sizeOnDisk(path), 0));
      for (const path of paths) {
        if (dryRun) invocation.print(path);
        else removePath(path);
      }
      invocation.print(`${dryRun ? "Would delete" : "Deleted"} ${countOf(paths.length, "stale path")} (${size}).`);
    } catch (error) {
      throw explainFailure(error, `clean ${outDir}`);
    }
  },
);

// Finds the outputs in `buck-out` that have not been written or needed for some time.

/** The folders that hold outputs. */
const OUTPUT_AREA = /^art(-anon|-bxl)?$/;

/** The outermost paths below `outDirectory` that hold nothing in `needed`, and nothing written after `cutoffMs`. */
function staleOutputs(outDirectory: string, needed: ReadonlySet<string>, cutoffMs: number): string[] {
  const stale: string[] = [];
  const isStale = (path: string): boolean => {
    const stats = needed.has(path) ? undefined : lstatIfPresent(path);
    if (!stats) return false;
    const names = stats.isDirectory() ? namesIn(path) : [];
    // A directory's own time moves when a stale entry leaves, so it counts only for an empty one.
    if (names.length === 0) return stats.ctimeMs < cutoffMs;
    const staleEntries = names.map((name) => `${path}/${name}`).filter(isStale);
    if (staleEntries.length === names.length) return true;
    for (const entry of staleEntries) stale.push(entry);
    return false;
  };
  const areas = namesIn(outDirectory).filter((name) => OUTPUT_AREA.test(name));
  // They are links when `buck-out` is one, and those stay.
  const tops = areas
    .map((name) => `${outDirectory}/${name}`)
    .flatMap((area) =>
      lstatIfPresent(area)?.isSymbolicLink() ? namesIn(area).map((name) => `${area}/${name}`) : area,
    );
  for (const top of tops.filter(isStale)) stale.push(top);
  return stale;
}
