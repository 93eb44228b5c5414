// `bk cache stats`, `bk cache export` and `bk cache import`.

import { configArgumentFlags, countOf, flag, formatBytes, noEffectFlags } from "@bk/protocol";
import { type CacheTransfer, loadOffline } from "@bk/protocol/offline.ts";
import { askToSave } from "../connection/control.ts";
import { printLine, printNote } from "../console/stdio.ts";
import { readPipedText } from "../files/streams.ts";
import { anchorCacheDirectory, findProjectRoot, findScope, workingDirectory } from "../project.ts";
import { defineLocalCommand } from "./local-command.ts";

const TITLES = [
  ["blobs", "Output files"],
  ["action_results", "Action results"],
  ["compiled_starlark", "Compiled Starlark"],
  ["git_cells", "Git cells"],
] as const;

export const cacheStatsCommand = defineLocalCommand(
  {
    name: "cache stats",
    summary: "Show where the cache is, what it holds, and its limit",
    flags: {
      json: flag.boolean({ help: "Print JSON, with sizes in bytes" }),
      ...configArgumentFlags,
      ...noEffectFlags,
    },
  },
  async (options) => {
    const cwd = workingDirectory();
    const root = findProjectRoot(cwd);
    anchorCacheDirectory(root ?? cwd);
    const stats = await loadOffline().cacheStats(root, cwd, options, readPipedText(options));
    if (options.json) return printLine(JSON.stringify(stats, null, 2));
    const rows = [
      ["Directory", stats.directory],
      ["Size", `${formatBytes(stats.bytes)} of at most ${formatBytes(stats.limit_bytes)}`],
      ...TITLES.map(([key, title]) => [title, `${stats[key].count} (${formatBytes(stats[key].bytes)})`]),
    ];
    const width = Math.max(...rows.map(([title]) => title.length));
    for (const [title, value] of rows) printLine(`${title.padEnd(width)}  ${value}`);
  },
);

// `bk cache export` and `bk cache import`.

export const cacheExportCommand = defineLocalCommand(
  {
    name: "cache export",
    summary: "Write what this checkout's recent commands used of the cache into one file",
    positionals: { usage: "FILE", help: "The file to write, a gzipped tar archive", min: 1, max: 1 },
    flags: {
      since: flag.string({ value: "DURATION", help: "How far back commands count, such as 2h; by default a day" }),
      ...configArgumentFlags,
    },
  },
  async (options) => {
    const [path] = options.args;
    const cwd = workingDirectory();
    const root = findProjectRoot(cwd);
    anchorCacheDirectory(root ?? cwd);
    if (root !== undefined) await askToSave(findScope(options));
    const request = { ...options, path, since: options.since ?? "1d", pipedText: readPipedText(options) };
    printNote(`Exported ${describe(await loadOffline().exportCache(root, cwd, request))} to ${path}.`);
  },
);

export const cacheImportCommand = defineLocalCommand(
  {
    name: "cache import",
    summary: "Add a file of `bk cache export` to the cache",
    positionals: { usage: "FILE", help: "The file to read", min: 1, max: 1 },
    flags: {},
  },
  async ({ args: [path] }) => {
    const cwd = workingDirectory();
    anchorCacheDirectory(findProjectRoot(cwd) ?? cwd);
    printNote(`Imported ${describe(await loadOffline().importCache(path))} from ${path}.`);
  },
);

function describe({ entries, blobs, gitCells }: CacheTransfer): string {
  const cells = gitCells > 0 ? [countOf(gitCells, "git cell")] : [];
  return new Intl.ListFormat("en-GB").format([countOf(entries, "record"), countOf(blobs, "file"), ...cells]);
}
