// `chokidar`: one native recursive watch where the system has them, and otherwise a watch on every source directory.

import { basename, dirname, join } from "node:path";
import type { FSWatcher } from "chokidar";
import { lstatIfPresent, statIfPresent } from "../disk.ts";
import { NameMap } from "../spellings.ts";
import { Barrier } from "./barrier.ts";
import type { DirectoryWatch, EntryListener, Watcher } from "./watcher.ts";

const HAS_RECURSIVE_WATCH = process.platform === "darwin" || process.platform === "win32";

/** After this many new names, starting again costs less than polling the directories among them. */
const MAX_UNSETTLED = 2000;

/** Only `raw` events are used: chokidar's `change` events arrive after the cookie's. */
export class ChokidarWatcher implements Watcher {
  private readonly barrier: Barrier;
  private readonly listeners = new NameMap<EntryListener>();
  /** Paths that appeared after the start. chokidar gets round to watching such a directory, but never says when. */
  private readonly unsettled = new Set<string>();
  private chokidar: FSWatcher | undefined;
  private healthy = false;
  private closed = false;
  private rootInode: number | undefined;

  /** `skips` takes a project-relative path. */
  constructor(
    private readonly root: string,
    cookieDirectory: string,
    private readonly skips: (path: string) => boolean,
  ) {
    this.barrier = new Barrier(cookieDirectory);
  }

  watch(directory: string, listener: EntryListener): DirectoryWatch | undefined {
    if (!this.healthy || lstatIfPresent(directory)?.isSymbolicLink()) return undefined;
    if (!HAS_RECURSIVE_WATCH && (this.unsettled.has(directory) || this.isSkipped(directory))) return undefined;
    this.listeners.set(directory, listener);
    return {
      close: () => {
        if (this.listeners.get(directory) === listener) this.listeners.delete(directory);
      },
    };
  }

  async sync(): Promise<boolean> {
    if (this.chokidar && this.rootInode === statIfPresent(this.root)?.ino) {
      const complete = await this.barrier.pass(HAS_RECURSIVE_WATCH ? "caller's" : "own");
      // Starting again would only meet the same failure, such as the limit on watches.
      if (!this.healthy) return this.listeners.size === 0;
      if (complete && this.unsettled.size < MAX_UNSETTLED) return true;
    }
    await this.restart();
    return false;
  }

  close(): void {
    this.closed = true;
    void this.chokidar?.close();
  }

  private async restart(): Promise<void> {
    const { watch } = await import("chokidar");
    this.healthy = false;
    await this.chokidar?.close();
    if (this.closed) return;
    this.unsettled.clear();
    this.rootInode = statIfPresent(this.root)?.ino;
    let failed = false;
    const chokidar = watch(this.root, {
      ignoreInitial: true,
      followSymlinks: false,
      atomic: false,
      // What is ignored still has raw events from the watch above it, so a recursive watch need scan nothing.
      ignored: (path, stats) =>
        path !== this.root && (HAS_RECURSIVE_WATCH || stats?.isDirectory() === false || this.isSkipped(path)),
    });
    this.chokidar = chokidar;
    chokidar.on("raw", (type, name, details) =>
      this.hear(type, name, (details as { watchedPath: string }).watchedPath),
    );
    chokidar.on("error", () => {
      failed = true;
      this.healthy = false;
    });
    await new Promise<void>((resolve) => chokidar.once("ready", resolve));
    this.healthy = !failed && chokidar.options.backend !== "polling";
  }

  private hear(type: string, name: string | null, watched: string): void {
    this.barrier.countEvent();
    if (!name) {
      this.barrier.markLost();
      return;
    }
    const path = join(watched, name);
    const directory = dirname(path);
    if (directory === this.barrier.directory) this.barrier.hearCookie(basename(path));
    if (!HAS_RECURSIVE_WATCH && type === "rename") this.unsettled.add(path);
    for (const listener of this.listeners.alike(directory)) listener(basename(path));
  }

  private isSkipped(path: string): boolean {
    return path !== this.root && this.skips(path.slice(this.root.length + 1));
  }
}
