// Measures the cache, and brings it back under its limit by dropping what was used longest ago.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Amount, CacheUsage } from "@bk/protocol/offline.ts";
import type { Digest } from "../files/digest.ts";
import { removePath } from "../files/disk.ts";
import type { Write } from "./database.ts";
import { USE_PRECISION_SECONDS } from "./index-rows.ts";
import { PROTECTED_SINCE } from "./leases.ts";
import { describeLoose, gitCells, type LooseItem, removeLoose } from "./loose-files.ts";
import type { Store } from "./store.ts";

/** Going well below the limit makes the next eviction a long way off. */
const TARGET_SHARE = 0.8;
/** Deleting a row frees less than its size when its page stays, so one pass may not be enough. */
const MAX_PASSES = 8;
const ROWS_PER_TURN = 2000;
const ROW_OVERHEAD_BYTES = 32;

/** In SQL. `used` is the latest that the last use can have been; a key is also in the index. */
const TABLES = [
  {
    table: "blobs",
    used: `used + iif(data IS NULL, 0, ${USE_PRECISION_SECONDS})`,
    bytes: "size + 2 * octet_length(digest)",
    file: "iif(data IS NULL, digest, NULL)",
  },
  {
    table: "entries",
    used: `used + ${USE_PRECISION_SECONDS}`,
    bytes: "octet_length(value) + 2 * octet_length(key)",
    file: "NULL",
  },
] as const;

interface Item {
  readonly used: number;
  readonly bytes: number;
}

interface Row extends Item {
  readonly id: number;
  readonly file: Digest | null;
}

/** Returns whether the cache is within the limit now. It is not if running commands have used more than that. */
export async function evict(store: Store, limit: number): Promise<boolean> {
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const total = totalBytes(store);
    if (total <= limit) return true;
    if (!(await dropOldest(store, 1 - (limit * TARGET_SHARE) / total))) return false;
    store.database.shrink();
  }
  return false;
}

/** It takes a share, since the sizes of rows are estimates. Returns whether it found anything to drop. */
async function dropOldest(store: Store, share: number): Promise<boolean> {
  const { database } = store;
  const loose = looseItems(store);
  const bytesByTime = new Map<number, number>();
  const count = ({ used, bytes }: Item): void => {
    bytesByTime.set(used, (bytesByTime.get(used) ?? 0) + bytes);
  };
  loose.forEach(count);
  for await (const [, rows] of batches(store)) rows.forEach(count);

  const isChosen = chooser(bytesByTime, share);

  let found = false;
  for (const { path } of loose.filter(isChosen)) {
    // Looked at again, since a command may have started meanwhile.
    const [{ since }] = database.rows<{ since: number }>(`SELECT ${PROTECTED_SINCE} AS since`);
    if (!looseItems(store).some((item) => item.path === path && item.used < since)) continue;
    removeLoose(path);
    found = true;
  }
  for await (const [{ table, used }, rows] of batches(store)) {
    const chosen = rows.filter(isChosen);
    if (chosen.length === 0) continue;
    const sql = `DELETE FROM ${table} WHERE rowid = ? AND ${used} <= ? AND ${used} < ${PROTECTED_SINCE}`;
    const deleted = database.write(chosen.map((row): Write => [sql, row.id, row.used]));
    for (const [index, { file }] of chosen.entries()) if (file && deleted[index]) removePath(store.blobPath(file));
    found ||= deleted.includes(true);
  }
  return found;
}

/** It takes all that is older than some time, and of what is just that old only as much as is still wanted. */
function chooser(bytesByTime: ReadonlyMap<number, number>, share: number): (item: Item) => boolean {
  let rest = share * [...bytesByTime.values()].reduce((sum, bytes) => sum + bytes, 0);
  let cutoff = Infinity;
  for (const [time, bytes] of [...bytesByTime].sort(([a], [b]) => a - b)) {
    cutoff = time;
    if (bytes >= rest) break;
    rest -= bytes;
  }
  return ({ used, bytes }) => {
    if (used !== cutoff || rest <= 0) return used < cutoff;
    rest -= bytes;
    return true;
  };
}

/** In batches, so that neither this daemon's other commands nor other daemons wait for long. */
async function* batches({ database }: Store): AsyncGenerator<[(typeof TABLES)[number], Row[]]> {
  for (const columns of TABLES) {
    const { table, used, bytes, file } = columns;
    const sql = `SELECT rowid AS id, ${used} AS used, ${bytes} + ${ROW_OVERHEAD_BYTES} AS bytes, ${file} AS file
      FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_PER_TURN}`;
    for (let rows = database.rows<Row>(sql, 0); rows.length > 0; rows = database.rows(sql, rows[rows.length - 1].id)) {
      yield [columns, rows];
      await nextTurn();
    }
  }
}

// How much the cache holds.

const TOTAL = `SELECT (page_count - freelist_count) * page_size + (SELECT total(size) FROM blobs WHERE data IS NULL) AS bytes
  FROM pragma_page_count, pragma_freelist_count, pragma_page_size`;
const SUM_OF_ENTRIES = "SELECT count(*) AS count, total(octet_length(value)) AS bytes FROM entries WHERE key GLOB ?";

function looseItems({ directory, database }: Store): LooseItem[] {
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
