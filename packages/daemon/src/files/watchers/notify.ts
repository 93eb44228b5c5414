// `notify`: one native watch for each directory that the graph has read.

import { type FSWatcher, watch } from "node:fs";
import { Barrier, inotifyLimit } from "./barrier.ts";
import type { DirectoryWatch, EntryListener, Watcher } from "./watcher.ts";

/** The limit on watches is shared by all of a user's programs, so some are left for editors. */
const SHARE_OF_WATCHES = 0.9;

export class NotifyWatcher implements Watcher {
  readonly reachesOutside = true;
  private readonly barrier: Barrier;
  /** The newest watch on each directory. */
  private readonly watches = new Map<string, FSWatcher>();

  constructor(
    cookieDirectory: string,
    private readonly maxWatches = (inotifyLimit("max_user_watches") ?? Infinity) * SHARE_OF_WATCHES,
  ) {
    this.barrier = new Barrier(cookieDirectory);
  }

  watch(directory: string, listener: EntryListener): DirectoryWatch | undefined {
    if (this.watches.size >= this.maxWatches && !this.watches.has(directory)) return undefined;
    try {
      const native = watch(directory, { persistent: false }, (_type, name) => {
        this.barrier.countEvent();
        listener(name ?? undefined);
      }).on("error", () => this.barrier.markLost());
      this.watches.set(directory, native);
      return { isNative: true, close: () => this.release(directory, native) };
    } catch {
      return undefined;
    }
  }

  sync(): Promise<boolean> {
    return this.barrier.pass("own");
  }

  close(): void {
    for (const native of this.watches.values()) native.close();
    this.watches.clear();
  }

  private release(directory: string, native: FSWatcher): void {
    native.close();
    if (this.watches.get(directory) !== native) return;
    this.watches.delete(directory);
    // The kernel queues a notice that the watch has ended, and Node swallows it.
    this.barrier.countEvent();
  }
}
