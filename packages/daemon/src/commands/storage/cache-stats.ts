// `bk cache stats`.

import { formatBytes } from "@bk/protocol";
import { cacheStats } from "@bk/protocol/commands/storage/cache-stats.ts";
import { totalBytes, type Usage, usage } from "../../store/usage.ts";
import { defineHandler } from "../command.ts";
import { cacheLimit } from "./cache-limit.ts";

const TITLES: readonly (readonly [keyof Usage, string])[] = [
  ["blobs", "Output files"],
  ["action_results", "Action results"],
  ["compiled_starlark", "Compiled Starlark"],
  ["git_cells", "Git cells"],
];

export const cacheStatsHandler = defineHandler(cacheStats, async ({ json }, { workspace, ctx, stdout }) => {
  const { store, project } = workspace;
  const { directory } = store;
  const [bytes, limit, parts] = [totalBytes(store), cacheLimit(ctx, project), usage(store)];
  if (json) {
    stdout.write(`${JSON.stringify({ directory, bytes, limit_bytes: limit, ...parts }, null, 2)}\n`);
    return;
  }
  const rows = [
    ["Directory", directory],
    ["Size", `${formatBytes(bytes)} of at most ${formatBytes(limit)}`],
    ...TITLES.map(([key, title]) => [title, `${parts[key].count} (${formatBytes(parts[key].bytes)})`]),
  ];
  const width = Math.max(...rows.map(([title]) => title.length));
  stdout.write(rows.map(([title, value]) => `${title.padEnd(width)}  ${value}\n`).join(""));
});
