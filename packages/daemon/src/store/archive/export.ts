// Writes what recent commands have used of the cache into one file. It knows no table's format: a blob also travels if
// its digest stands in an entry or a blob that does, as that of an output which was on disk already.

import { randomUUID } from "node:crypto";
import {
  createReadStream,
  createWriteStream,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type { CacheTransfer } from "@bk/protocol/offline.ts";
import { type Header, pack } from "tar-stream";
import { type Digest, digestHash, digestOf, digestOfFile, digestSize } from "../../files/digest.ts";
import { explainFailure, lstatIfPresent, namesIn, removePath, statIfPresent, unlessAbsent } from "../../files/disk.ts";
import { checkedValue, USE_PRECISION_SECONDS } from "../index-rows.ts";
import { gitCells } from "../loose-files.ts";
import { FORMAT_FOLDER, isAboutMachine, type Store } from "../store.ts";
import { usedSince } from "../use-log.ts";
import { ARCHIVE_VERSION, type ArchiveManifest, END_NAME, type EntryRow, MANIFEST_NAME } from "./format.ts";

const DIGEST = /[0-9a-f]{64}:\d+/g;
/** A larger blob is streamed, and not searched for digests. */
const MAX_READ_BYTES = 64 * 1024 * 1024;
const ENTRIES_BYTES = 1024 * 1024;
const ROWS_PER_QUERY = 5000;
/** Uploading the file takes less time than a better compression would. */
const COMPRESSION_LEVEL = 1;

export interface ExportScope {
  /** From `Date.now()`. */
  readonly since: number;
  /** Absent outside a project. */
  readonly project?: { readonly root: string; readonly gitCells: readonly string[] };
}

type Member = readonly [header: Partial<Header> & { name: string }, body?: Buffer | { readonly path: string }];

export async function exportCache(store: Store, path: string, scope: ExportScope): Promise<CacheTransfer> {
  const counts = { entries: 0, blobs: 0, gitCells: 0 };
  // A file is replaced only by a whole archive. A pipe or a link is written through.
  const staging = (lstatIfPresent(path)?.isFile() ?? true) ? `${path}.${randomUUID()}` : undefined;
  const archive = pack();
  const fill = async (): Promise<void> => {
    for await (const [header, body = Buffer.alloc(0)] of members(store, scope, counts)) {
      const fixed = { mtime: new Date(0), ...header };
      if (!Buffer.isBuffer(body)) await pipeline(createReadStream(body.path), archive.entry(fixed) as never);
      else
        await new Promise<void>((done, fail) =>
          archive.entry(fixed, body, (error) => (error ? fail(error) : done())).on("error", fail),
        );
    }
    archive.finalize();
  };
  try {
    mkdirSync(dirname(path), { recursive: true });
    fill().catch((error: Error) => archive.destroy(error));
    await pipeline(archive, createGzip({ level: COMPRESSION_LEVEL }), createWriteStream(staging ?? path));
    if (staging) renameSync(staging, path);
    return counts;
  } catch (error) {
    if (staging) removePath(staging);
    throw explainFailure(error, `write ${path}`);
  }
}

async function* members(
  store: Store,
  { since, project }: ExportScope,
  counts: Record<keyof CacheTransfer, number>,
): AsyncGenerator<Member> {
  const manifest: ArchiveManifest = { version: ARCHIVE_VERSION, store: FORMAT_FOLDER };
  yield [{ name: MANIFEST_NAME }, Buffer.from(JSON.stringify(manifest))];

  const wasUsed = project && usedSince(store, project.root, since);
  const isRecent = (key: string, used: number): boolean =>
    wasUsed ? wasUsed(key) : used + USE_PRECISION_SECONDS >= since / 1000;
  const keys = chooseKeys(store, "entries", "key", isRecent).filter((key) => !isAboutMachine(key));
  const digests = new Set(chooseKeys(store, "blobs", "digest", isRecent) as Digest[]);
  const addDigestsIn = (text: string): void => {
    // A copy, since a match would keep the whole text in memory.
    for (const [digest] of text.matchAll(DIGEST)) digests.add(Buffer.from(digest).toString() as Digest);
  };
  for (const [, , value] of entryRows(store, keys)) addDigestsIn(value);
  for (const digest of digests) {
    const body = await soundBlob(store, digest);
    if (!body) continue;
    if (Buffer.isBuffer(body)) addDigestsIn(body.toString("latin1"));
    counts.blobs++;
    yield [{ name: `blobs/${digestHash(digest)}`, size: digestSize(digest) }, body];
  }

  for (const rows of inBatches(entryRows(store, keys))) {
    yield [{ name: `entries/${counts.entries}.json` }, Buffer.from(JSON.stringify(rows))];
    counts.entries += rows.length;
  }
  for (const { path, used } of gitCells(store.directory)) {
    if (!(project ? project.gitCells.includes(path) : used >= since / 1000) || !statIfPresent(path)) continue;
    counts.gitCells++;
    yield* tree(path, `git/${basename(path)}`);
  }
  yield [{ name: END_NAME }];
}

// These read the database directly, so that an export does not count as a use.

function chooseKeys(
  { database }: Store,
  table: string,
  column: string,
  isChosen: (key: string, used: number) => boolean,
): string[] {
  const sql = `SELECT rowid AS id, ${column} AS key, used FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_PER_QUERY}`;
  const after = (id: number): { id: number; key: string; used: number }[] => database.rows(sql, id);
  const keys: string[] = [];
  for (let rows = after(0); rows.length > 0; rows = after(rows[rows.length - 1].id)) {
    for (const { key, used } of rows) if (isChosen(key, used)) keys.push(key);
  }
  return keys;
}

function* entryRows({ database }: Store, keys: readonly string[]): Generator<EntryRow> {
  for (const key of keys) {
    const row = database.row<{ used: number; value: string }>("SELECT used, value FROM entries WHERE key = ?", key);
    if (row && checkedValue(key, row.value) !== undefined) yield [key, row.used, row.value];
  }
}

/** Nothing if it is missing or damaged. */
async function soundBlob(store: Store, digest: Digest): Promise<Member[1]> {
  const row = store.database.row<{ data: Buffer | null }>("SELECT data FROM blobs WHERE digest = ?", digest);
  if (!row) return undefined;
  const path = store.blobPath(digest);
  if (digestSize(digest) > MAX_READ_BYTES) {
    return statIfPresent(path) && (await digestOfFile(path)) === digest ? { path } : undefined;
  }
  const bytes = row.data ?? unlessAbsent(() => readFileSync(path));
  return bytes && digestOf(bytes) === digest ? bytes : undefined;
}

function* inBatches(rows: Iterable<EntryRow>): Generator<EntryRow[]> {
  let batch: EntryRow[] = [];
  let bytes = 0;
  for (const row of rows) {
    batch.push(row);
    bytes += row[0].length + row[2].length;
    if (bytes < ENTRIES_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

function* tree(path: string, name: string): Generator<Member> {
  const stats = lstatSync(path);
  if (stats.isSymbolicLink()) yield [{ name, type: "symlink", linkname: readlinkSync(path) }];
  else if (stats.isFile()) yield [{ name, size: stats.size, mode: stats.mode & 0o777 }, { path }];
  else if (stats.isDirectory()) {
    yield [{ name, type: "directory" }];
    for (const child of namesIn(path)) yield* tree(join(path, child), `${name}/${child}`);
  }
}
