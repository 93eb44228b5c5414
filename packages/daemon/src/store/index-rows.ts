// The rows of the store's database, with the writes that this thread has yet to commit laid over them.

import { type Digest, digestSize } from "../files/digest.ts";
import { Database, type Write } from "./database.ts";

const FLUSH_DELAY_MS = 50;
const MAX_PENDING_BYTES = 8 * 1024 * 1024;
const ROW_OVERHEAD_BYTES = 256;
/** A row's time of last use is this exact, so that most reads cause no write. */
const USE_PRECISION_SECONDS = 600;

/** The bytes of a small blob, or `"file"` for one that is kept as a file. */
export type BlobRow = Buffer | "file";

export class IndexRows {
  private readonly database: Database;
  private writes: Write[] = [];
  private pendingBytes = 0;
  /** Undefined stands for a deleted row. */
  private readonly pendingBlobs = new Map<Digest, BlobRow | undefined>();
  private readonly pendingEntries = new Map<string, string | undefined>();
  private timer: NodeJS.Timeout | undefined;

  constructor(path: string) {
    this.database = new Database(path);
  }

  blob(digest: Digest): BlobRow | undefined {
    if (this.pendingBlobs.has(digest)) return this.pendingBlobs.get(digest);
    const sql = "SELECT used, data FROM blobs WHERE digest = ?";
    const row = this.database.row<{ used: number; data: Buffer | null }>(sql, digest);
    if (!row) return this.database.followReplacement() ? this.blob(digest) : undefined;
    if (isDue(row.used)) this.enqueue(["UPDATE blobs SET used = ? WHERE digest = ?", now(), digest]);
    return row.data ?? "file";
  }

  setBlob(digest: Digest, row: BlobRow | undefined): void {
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
    if (row && isDue(row.used)) this.enqueue(["UPDATE entries SET used = ? WHERE key = ?", now(), key]);
    return row?.value;
  }

  setEntry(key: string, value: string | undefined): void {
    this.pendingEntries.set(key, value);
    if (value === undefined) this.enqueue(["DELETE FROM entries WHERE key = ?", key]);
    else this.enqueue(["REPLACE INTO entries VALUES (?, ?, ?)", key, now(), value], value.length);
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
    this.flush();
    this.database.write([["DELETE FROM entries"], ["DELETE FROM blobs"]]);
    this.database.shrink();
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

function now(): number {
  return Math.floor(Date.now() / 1000);
}

function isDue(used: number): boolean {
  return used < now() - USE_PRECISION_SECONDS;
}
