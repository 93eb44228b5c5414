// Which entries and blobs the commands of each checkout have used, for `bk cache export`.
//
// A row's own time of use does not say: it is shared by all projects, is kept to ten minutes, and stands still while a
// daemon answers from memory. So each command that uses the store leaves a row with a short hash of each key. Two keys
// with one hash only make an archive larger.

import { randomUUID } from "node:crypto";
import { crc32 } from "node:zlib";
import { checkedValue } from "./index-rows.ts";
import type { Store } from "./store.ts";

const TABLE = "uses-1";

export class UseLog {
  private readonly daemon = randomUUID();
  private readonly hashes = new Set<number>();
  private rows = 0;
  private isBehind = false;
  private lastCommandAt = 0;

  /** `place` is the daemon's output directory. */
  constructor(
    private readonly store: Store,
    private readonly place: string,
  ) {
    store.onUse = (key) => this.hashes.add(hashOf(key));
  }

  /** Call it after each command, before the store is flushed. A no-op costs no write. */
  endCommand(): void {
    this.lastCommandAt = Date.now();
    this.isBehind = this.hashes.size === 0;
    if (!this.isBehind) this.write();
  }

  /** For what was used between commands, and the time of a no-op. A cache that was deleted is not made again for that. */
  catchUp(): void {
    if (this.hashes.size > 0 || (this.rows > 0 && this.isBehind && this.store.database.isOpenAndInPlace)) this.write();
  }

  private write(): void {
    const key = [this.place, this.daemon, this.lastCommandAt, this.rows++].join("\n");
    this.store.table(TABLE).set(key, Buffer.from(Int32Array.from(this.hashes).buffer).toString("base64"));
    this.hashes.clear();
    this.isBehind = false;
  }
}

/**
 * Tells the keys that commands in a checkout have used since a time of `Date.now()`. Nothing if there is no record.
 * A daemon's commands rest on all that its earlier ones used, so it counts whole. The latest always counts, since it
 * may have answered from memory just now.
 */
export function usedSince({ database }: Store, root: string, time: number): ((key: string) => boolean) | undefined {
  const prefix = `${TABLE}/${root}/buck-out/`;
  const sql = "SELECT key, value FROM entries WHERE key >= ? AND key < ?";
  const rows = database
    .rows<{ key: string; value: string }>(sql, prefix, `${prefix}\u{10ffff}`)
    .map(({ key, value }) => {
      const [daemon, at] = key.split("\n").slice(-3);
      return { daemon, at: Number(at), hashes: Buffer.from(checkedValue(key, value) ?? "", "base64") };
    });
  if (rows.length === 0) return undefined;
  const latest = rows.reduce((a, b) => (b.at > a.at ? b : a));
  const recent = new Set([latest, ...rows.filter(({ at }) => at >= time)].map(({ daemon }) => daemon));
  const used = new Set<number>();
  for (const { hashes } of rows.filter(({ daemon }) => recent.has(daemon))) {
    for (const hash of new Int32Array(new Uint8Array(hashes).buffer)) used.add(hash);
  }
  return (key) => used.has(hashOf(key));
}

function hashOf(key: string): number {
  return crc32(key) | 0;
}
