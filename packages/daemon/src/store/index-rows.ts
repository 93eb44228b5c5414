// The rows of the store's database, with the writes that this thread has yet to commit laid over them.

import { crc32 } from "node:zlib";
import { type Digest, digestSize } from "../files/digest.ts";
import type { Database, Write } from "./database.ts";

const FLUSH_DELAY_MS = 500;
const MAX_PENDING_BYTES = 8 * 1024 * 1024;
const ROW_OVERHEAD_BYTES = 256;
/** The time of last use is this exact, so that most reads cause no write. For a blob that is a file it is exact. */
export const USE_PRECISION_SECONDS = 600;
const CHECKSUM_LENGTH = 8;

/** The bytes of a small blob, or `"file"` for one that is kept as a file. */
export type BlobRow = Buffer | "file";

export class IndexRows {
  private writes: Write[] = [];
  private pendingBytes = 0;
  /** Undefined stands for a deleted row. */
  private readonly pendingBlobs = new Map<Digest, BlobRow | undefined>();
  private readonly pendingEntries = new Map<string, string | undefined>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly database: Database,
    private readonly onBlobUse: (digest: Digest) => void,
  ) {}

  blob(digest: Digest): BlobRow | undefined {
    this.onBlobUse(digest);
    if (this.pendingBlobs.has(digest)) return this.pendingBlobs.get(digest);
    const sql = "SELECT used, data FROM blobs WHERE digest = ?";
    const row = this.database.row<{ used: number; data: Buffer | null }>(sql, digest);
    if (!row) return this.database.followReplacement() ? this.blob(digest) : undefined;
    if (row.data === null || isDue(row.used))
      this.enqueue(["UPDATE blobs SET used = ? WHERE digest = ?", now(), digest]);
    return row.data ?? "file";
  }

  setBlob(digest: Digest, row: BlobRow | undefined): void {
    this.onBlobUse(digest);
    this.pendingBlobs.set(digest, row);
    const data = row === "file" ? null : row;
    if (data === undefined) this.enqueue(["DELETE FROM blobs WHERE digest = ?", digest]);
    else
      this.enqueue(["REPLACE INTO blobs VALUES (?, ?, ?, ?)", digest, digestSize(digest), now(), data], data?.length);
  }

  entry(key: string): string | undefined {
    if (this.pendingEntries.has(key)) return this.pendingEntries.get(key);
    const row = this.database.row<{ used: number; value: string }>(
      "SELECT used, value FROM entries WHERE key = ?",
      key,
    );
    const value = checkedValue(key, row?.value);
    if (!row || value === undefined) return undefined;
    if (isDue(row.used)) this.enqueue(["UPDATE entries SET used = ? WHERE key = ?", now(), key]);
    return value;
  }

  /** The keys that start with `prefix`, and were written or read since a time in seconds. */
  keysUsedSince(prefix: string, time: number): string[] {
    const sql = "SELECT key FROM entries WHERE key >= ? AND key < ? AND used >= ?";
    return this.database.rows<{ key: string }>(sql, prefix, `${prefix}\u{10ffff}`, time).map(({ key }) => key);
  }

  setEntry(key: string, value: string | undefined): void {
    this.pendingEntries.set(key, value);
    if (value === undefined) this.enqueue(["DELETE FROM entries WHERE key = ?", key]);
    else
      this.enqueue(["REPLACE INTO entries VALUES (?, ?, ?)", key, now(), checksum(key, value) + value], value.length);
  }

  /** Writes that fail are dropped: whatever the store lacks can be made again. */
  flush(): void {
    const writes = this.writes;
    if (writes.length === 0) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.writes = [];
    this.pendingBytes = 0;
    this.pendingBlobs.clear();
    this.pendingEntries.clear();
    this.database.write(writes);
  }

  empty(): void {
    try {
      this.flush();
      this.database.write([["DELETE FROM entries"], ["DELETE FROM blobs"]]);
      this.database.shrink();
    } catch {
      this.database.remove();
    }
  }

  close(): void {
    try {
      this.flush();
    } finally {
      this.database.close();
    }
  }

  private enqueue(write: Write, bytes = 0): void {
    this.writes.push(write);
    this.pendingBytes += ROW_OVERHEAD_BYTES + bytes;
    if (this.pendingBytes > MAX_PENDING_BYTES) this.flush();
    else this.timer ??= setTimeout(() => this.flushUnasked(), FLUSH_DELAY_MS).unref();
  }

  private flushUnasked(): void {
    try {
      this.flush();
    } catch {
      // Nobody is waiting to hear of it. A lasting cause, such as a full disk, also fails the next explicit flush.
    }
  }
}

/** An entry's value, from what the database has for it. Nothing if that is damaged. */
export function checkedValue(key: string, stored: unknown): string | undefined {
  if (typeof stored !== "string") return undefined;
  const value = stored.slice(CHECKSUM_LENGTH);
  return stored.startsWith(checksum(key, value)) ? value : undefined;
}

/** SQLite notices damage to its structure, but not to the text of a row. */
function checksum(key: string, value: string): string {
  return crc32(value, crc32(key)).toString(16).padStart(CHECKSUM_LENGTH, "0");
}

export function now(): number {
  return Date.now() / 1000;
}

function isDue(used: number): boolean {
  return used < now() - USE_PRECISION_SECONDS;
}
