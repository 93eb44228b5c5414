// Keeps the cache in order between commands.

import { hostname } from "node:os";
import { basename, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { explainFailure, lstatIfPresent, namesIn } from "../files/disk.ts";
import type { Write } from "./database.ts";
import { evict, totalBytes } from "./eviction.ts";
import { Lease } from "./leases.ts";
import { removeAbandoned } from "./loose-files.ts";
import type { Store, Table } from "./store.ts";
import { UseLog } from "./use-log.ts";

const SWEEP_EVERY_MS = 24 * 60 * 60 * 1000;
/** A look that takes longer than this and frees nothing is followed by a pause, `PAUSE_FACTOR` times as long. */
const QUICK_MS = 5;
const PAUSE_FACTOR = 50;

export class Housekeeper {
  readonly lease: Lease;
  readonly uses: UseLog;
  private readonly notes: Table;
  private isBusy = false;
  private resumeAt = 0;
  private lastLimit = 0;

  /** `place` is the daemon's output directory. */
  constructor(
    private readonly store: Store,
    place: string,
  ) {
    this.lease = new Lease(store.database, `${hostname()}:${place}`);
    this.uses = new UseLog(store, place);
    this.notes = store.table("housekeeping-1");
  }

  /** Call it after a command has released the lease. */
  async tidy(limit: number): Promise<void> {
    const canWait = !this.lease.wasNeeded || performance.now() < this.resumeAt;
    if (this.isBusy || (limit === this.lastLimit && canWait)) return;
    this.isBusy = true;
    this.lastLimit = limit;
    try {
      await this.sweepIfDue();
      const start = performance.now();
      const hasFreed = totalBytes(this.store) > limit && (await evict(this.store, limit));
      const duration = performance.now() - start;
      if (!hasFreed && duration > QUICK_MS) this.resumeAt = performance.now() + duration * PAUSE_FACTOR;
    } catch (error) {
      throw explainFailure(error, `tidy the cache in ${this.store.directory}`);
    } finally {
      this.isBusy = false;
    }
  }

  /** A database that has replaced a corrupt one has no note of a sweep, so one follows at once. */
  private async sweepIfDue(): Promise<void> {
    const { store, notes } = this;
    if (Math.abs(Date.now() - Number(notes.get("swept") ?? 0)) < SWEEP_EVERY_MS) return;
    removeAbandoned(store.directory, store.folder);
    for (const name of namesIn(store.blobFolder)) {
      const folder = join(store.blobFolder, name);
      store.database.write(namesIn(folder).flatMap((hash) => adoption(join(folder, hash))));
      await nextTurn();
    }
    notes.set("swept", `${Date.now()}`);
    store.flush();
  }
}

/** A blob whose row was lost would never be dropped. Its digest is checked when it is read, like any other's. */
function adoption(path: string): Write[] {
  const stats = lstatIfPresent(path);
  if (!stats?.isFile() || !/^[0-9a-f]{64}$/.test(basename(path))) return [];
  const digest = `${basename(path)}:${stats.size}`;
  return [["INSERT OR IGNORE INTO blobs VALUES (?, ?, ?, NULL)", digest, stats.size, stats.mtimeMs / 1000]];
}
