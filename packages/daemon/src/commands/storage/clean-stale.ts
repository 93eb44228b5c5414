// `bk clean --stale`.

import { countOf, formatBytes } from "@bk/protocol";
import { cleanStale } from "@bk/protocol/commands/storage/clean-stale.ts";
import { explainFailure, removePath, sizeOnDisk } from "../../files/disk.ts";
import { staleOutputs } from "../../store/stale-outputs.ts";
import { defineHandler } from "../command.ts";
import { parseDuration } from "../shared/duration.ts";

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
