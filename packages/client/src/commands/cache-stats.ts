// `bk cache stats`.

import { configArgumentFlags, flag, formatBytes, noEffectFlags } from "@bk/protocol";
import { printLine } from "../console/stdio.ts";
import { readPipedText } from "../files/piped-text.ts";
import { loadOffline } from "../offline.ts";
import { anchorCacheDirectory, findProjectRoot, workingDirectory } from "../project.ts";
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
