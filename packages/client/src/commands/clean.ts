// `bk clean`.

import { existsSync, lstatSync, mkdtempSync, readdirSync, renameSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { flag, logsNewestFirst, noEffectFlags, outputDirectory } from "@bk/protocol";
import { cleanStale } from "@bk/protocol/commands/clean-stale.ts";
import { loadOffline } from "@bk/protocol/offline.ts";
import { parseOptions } from "../arguments/parse.ts";
import { stopDaemon } from "../connection/control.ts";
import { runInDaemon } from "../connection/run.ts";
import { printNote } from "../console/stdio.ts";
import { findScope } from "../project.ts";
import { defineLocalCommand } from "./local-command.ts";

/** What bk keeps in its output directory, apart from logs. */
const OWN_ENTRY = /^(\.project|art(-anon|-bxl)?|external_cells|incremental-\d+|history-\d+\.tsv|timeline\.html)$/;
const OWN_SCRATCH = /^(action-\d[\d-]*|sandbox|remote)$/;

export const cleanCommand = defineLocalCommand(
  {
    name: "clean",
    summary: "Stop the daemon and delete its outputs and logs",
    description: "The cache stays, so the next build restores the outputs without running their actions.",
    flags: {
      cache: flag.boolean({ help: "Also empty the cache, which all of your projects share" }),
      stale: { ...cleanStale.flags.stale, conflicts: ["cache", "background"] },
      dryRun: cleanStale.flags.dryRun,
      background: flag.boolean({ help: "Say when the outputs are out of the way, which is before they are deleted" }),
      trackedOnly: flag.refused({ help: "--stale judges every output by its age" }),
      adaptiveLowDiskThreshold: flag.refused({ help: "give --stale a shorter time instead" }),
      ...noEffectFlags,
    },
  },
  async (options) => {
    if (options.stale !== undefined) {
      const argv = process.argv.slice(2);
      const all = { ...parseOptions(cleanStale, []), ...options };
      return runInDaemon({ command: cleanStale.name, options: all, argv, expandedArgv: argv });
    }
    const scope = findScope(options);
    const { removePath, cacheDirectory, emptyStore } = loadOffline();
    const outputs = outputDirectory(scope);
    const cache = cacheDirectory(process.env);
    if (!options.dryRun) await stopDaemon(scope);
    if (existsSync(outputs)) printNote(outputs);
    if (options.dryRun) return options.cache ? printNote(cache) : undefined;

    // The outputs first move aside, so that a build that starts meanwhile sees all of them or none.
    const trashPrefix = `.trash-${scope.isolationDir}-`;
    const buckOut = dirname(outputs);
    if (mayHoldOtherThings(outputs)) for (const path of ownPathsIn(outputs)) removePath(path);
    else if (existsSync(outputs)) moveAside(outputs, join(buckOut, trashPrefix), removePath);
    if (options.background) printNote("The outputs are out of the way: other commands can run while they are deleted.");
    // This also finishes an earlier `bk clean` that was interrupted.
    for (const name of namesIn(buckOut)) {
      if (name.slice(0, -"XXXXXX".length) === trashPrefix) removePath(join(buckOut, name));
    }
    if (options.cache) emptyStore(process.env);
    printNote(options.cache ? `Emptied the cache in ${cache}.` : "The cache stays: `bk clean --cache` empties it.");
  },
);

/** True for a symlink, and for a directory behind one in which bk has never worked: those belong to the user. */
function mayHoldOtherThings(outputs: string): boolean {
  const isLink = (path: string): boolean => lstatSync(path).isSymbolicLink();
  if (!existsSync(outputs)) return false;
  return isLink(outputs) || (isLink(dirname(outputs)) && !existsSync(join(outputs, "CACHEDIR.TAG")));
}

function ownPathsIn(outputs: string): string[] {
  const pathsIn = (folder: string, choose: (names: string[]) => string[]): string[] =>
    choose(namesIn(join(outputs, folder))).map((name) => join(outputs, folder, name));
  return [
    ...pathsIn("", (names) => names.filter((name) => OWN_ENTRY.test(name))),
    ...pathsIn("tmp", (names) => names.filter((name) => OWN_SCRATCH.test(name))),
    ...pathsIn("log", logsNewestFirst),
  ];
}

function namesIn(directory: string): string[] {
  return existsSync(directory) && statSync(directory).isDirectory() ? readdirSync(directory) : [];
}

function moveAside(path: string, trashPrefix: string, removePath: (path: string) => void): void {
  try {
    renameSync(path, join(mkdtempSync(trashPrefix), "outputs"));
  } catch {
    // A full disk has no room for the new directory, and a directory of a container's image cannot be renamed.
    removePath(path);
  }
}
