// How much the cache holds.

import type { Amount, CacheUsage } from "@bk/protocol/offline.ts";
import { describeLoose, gitCells, type LooseItem } from "./loose-files.ts";
import type { Store } from "./store.ts";

const TOTAL = `SELECT (page_count - freelist_count) * page_size + (SELECT total(size) FROM blobs WHERE data IS NULL) AS bytes
  FROM pragma_page_count, pragma_freelist_count, pragma_page_size`;
const SUM_OF_ENTRIES = "SELECT count(*) AS count, total(octet_length(value)) AS bytes FROM entries WHERE key GLOB ?";

export function looseItems({ directory, database }: Store): LooseItem[] {
  return gitCells(directory).concat(describeLoose(database.corruptPath) ?? []);
}

/** Its time grows only with the number of large blobs. */
export function totalBytes(store: Store): number {
  const [{ bytes }] = store.database.rows<{ bytes: number }>(TOTAL);
  return bytes + sumOf(looseItems(store));
}

export function usage({ directory, database }: Store): CacheUsage {
  const amount = (sql: string, ...parameters: string[]): Amount => database.rows<Amount>(sql, ...parameters)[0];
  const cells = gitCells(directory);
  return {
    blobs: amount("SELECT count(*) AS count, total(size) AS bytes FROM blobs"),
    action_results: amount(SUM_OF_ENTRIES, "actions-*"),
    compiled_starlark: amount(SUM_OF_ENTRIES, "starlark-*"),
    git_cells: { count: cells.length, bytes: sumOf(cells) },
  };
}

function sumOf(items: readonly LooseItem[]): number {
  return items.reduce((sum, { bytes }) => sum + bytes, 0);
}
