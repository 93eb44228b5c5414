// Keeps what the graph has read from disk in a tree of watched directories, and finds what no longer holds.

import { lstatSync, type Stats } from "node:fs";
import type { Node } from "../graph/index.ts";
import { lstatIfPresent, statIfPresent } from "./disk.ts";
import { foldName, NameMap } from "./spellings.ts";
import { crawler, type DirectoryWatch, isOnLocalDisk, listMounts, type Watcher } from "./watchers/watcher.ts";

/** Something that a node has learnt from the disk. */
export interface Observation {
  readonly node: Node<unknown>;
  /** It can change with no event, so it is checked before every command. */
  readonly aliased: boolean;
  /** Looks again. A failure counts as a change. */
  isCurrent(): boolean | Promise<boolean>;
}

/** Where an observation listens: to one entry of a directory, or to all of them. */
interface Post {
  readonly directory: TrackedDirectory;
  readonly name: string;
}

/** No entry has this name, so it can stand for all of them. */
const EVERY_ENTRY = "/";
const CATCH_UP_BATCH = 256;

class TrackedDirectory {
  /** An `absent` directory needs no watch: its parent's reports when it appears. */
  state: "watched" | "absent" | "polled" = "absent";
  watch: DirectoryWatch | undefined;
  /** What was there when the watch began. It is unset by the first event about the directory itself. */
  inode: string | undefined;
  children: NameMap<TrackedDirectory> | undefined;
  /** By folded name: an event spells a name as the disk does, which need not be how it was read. */
  observations: Map<string, Observation[]> | undefined;

  constructor(
    readonly path: string,
    readonly name: string,
    readonly parent: TrackedDirectory | undefined,
    readonly isOutside: boolean = parent?.isOutside ?? false,
  ) {}

  /**
   * The event of a `mkdir` can arrive after the watch has begun. To leave its path and come back a directory needs two
   * events, so after only one the watch is sound if the same directory is there.
   */
  takeForOwnCreation(): boolean {
    const { inode } = this;
    this.inode = undefined;
    if (inode === undefined || !this.watch?.isNative) return false;
    try {
      return inodeOf(lstatSync(this.path)) === inode;
    } catch {
      return false;
    }
  }

  withAllBelow(): TrackedDirectory[] {
    const directories: TrackedDirectory[] = [this];
    for (const { children } of directories) for (const child of children?.values() ?? []) directories.push(child);
    return directories;
  }
}

/** An event only means "look again": each observation decides for itself whether it has changed. */
export class ChangeTracker {
  private watcher: Watcher = crawler;
  private readonly root: TrackedDirectory;
  /** The top of all absolute paths, once one has been watched. */
  private machine: TrackedDirectory | undefined;
  private mounts = "";
  private readonly posts = new Map<Observation, Post[]>();
  private readonly polled = new Set<Observation>();
  /** Each with what makes it listen. */
  private readonly postponed = new Map<Observation, () => void>();
  private suspects = new Set<Observation>();
  private suspectDirectories = new Set<TrackedDirectory>();
  /** The root and symlinks to directories can be replaced with no event; this is what each led to when watched. */
  private readonly anchors = new Map<TrackedDirectory, string | undefined>();
  private lastScan: Promise<unknown> = Promise.resolve();

  constructor(root: string) {
    this.root = new TrackedDirectory(root, "", undefined);
    this.startWatching(this.root);
  }

  useWatcher(watcher: Watcher): void {
    const previous = this.watcher;
    this.watcher = watcher;
    for (const top of this.tops) this.refresh(top);
    previous.close();
  }

  /** Listens for changes to a project-relative or absolute path. Call it before reading the path. */
  watchEntry(observation: Observation, path: string): void {
    const slash = path.lastIndexOf("/");
    this.post(
      observation,
      this.directoryAt(slash < 0 ? "" : path.slice(0, slash) || "/"),
      foldName(path.slice(slash + 1)),
    );
  }

  /** Listens for changes to any entry of a directory. Call it before reading the directory. */
  watchDirectory(observation: Observation, path: string): void {
    this.post(observation, this.directoryAt(path), EVERY_ENTRY);
  }

  /**
   * Puts off `listen`, which calls `watchEntry` or `watchDirectory`, until `catchUp` or the next `changes`. The
   * observation is checked again then, so nothing is missed in between.
   */
  watchLater(observation: Observation, listen: () => void): void {
    this.posts.set(observation, []);
    this.postponed.set(observation, listen);
  }

  /** Does in the background what `watchLater` has put off, so that the next command need not. */
  catchUp(): void {
    if (this.postponed.size === 0) return;
    setImmediate(() => {
      this.watchPostponed(CATCH_UP_BATCH);
      this.catchUp();
    });
  }

  /** Has the observation checked before the next command, which also finds out whether it is aliased. */
  suspect(observation: Observation): void {
    if (!this.posts.has(observation)) this.posts.set(observation, []);
    this.suspects.add(observation);
  }

  /** False once it has been forgotten, or reported as changed. */
  tracks(observation: Observation): boolean {
    return this.posts.has(observation);
  }

  forget(observation: Observation): void {
    for (const { directory, name } of this.posts.get(observation) ?? []) {
      const rest = directory.observations?.get(name)?.filter((other) => other !== observation) ?? [];
      if (rest.length > 0) directory.observations?.set(name, rest);
      else directory.observations?.delete(name);
    }
    this.posts.delete(observation);
    this.postponed.delete(observation);
    this.polled.delete(observation);
    this.suspects.delete(observation);
  }

  /**
   * The nodes whose observations no longer hold, given every write that has finished. Each is reported once. Unless it
   * `syncs` with the watcher, which writes a file, the latest writes may be left for the next call.
   */
  changes(syncs = true): Promise<Node<unknown>[]> {
    const scan = this.lastScan.then(() => this.scan(syncs));
    this.lastScan = scan.catch(() => undefined);
    return scan;
  }

  /** Stops watching the directories in which nothing is observed any more. */
  prune(): void {
    for (const top of this.tops) this.removeUnused(top.withAllBelow());
  }

  close(): void {
    this.postponed.clear();
    this.watcher.close();
  }

  private get tops(): TrackedDirectory[] {
    return this.machine ? [this.root, this.machine] : [this.root];
  }

  /** Returns whether they have changed. */
  private noteMounts(): boolean {
    const { mounts } = this;
    this.mounts = listMounts();
    return this.mounts !== mounts;
  }

  private machineTop(): TrackedDirectory {
    if (this.machine) return this.machine;
    this.machine = new TrackedDirectory("/", "", undefined, true);
    this.noteMounts();
    this.startWatching(this.machine);
    return this.machine;
  }

  private watchPostponed(limit: number): void {
    let left = limit;
    for (const [observation, listen] of this.postponed) {
      if (left-- === 0) return;
      this.postponed.delete(observation);
      listen();
      if (!isPlainlyCurrent(observation) || observation.aliased) this.suspects.add(observation);
    }
  }

  private async scan(syncs: boolean): Promise<Node<unknown>[]> {
    this.watchPostponed(Infinity);
    if (syncs && !(await this.watcher.sync())) for (const top of this.tops) this.suspectDirectories.add(top);
    if (this.machine && this.noteMounts()) this.suspectDirectories.add(this.machine);
    this.refreshSuspectDirectories();
    const suspects = this.suspects;
    this.suspects = new Set();
    for (const observation of this.polled) suspects.add(observation);
    const changed: Node<unknown>[] = [];
    for (const observation of suspects) {
      let current = false;
      try {
        const answer = observation.isCurrent();
        current = typeof answer === "boolean" ? answer : await answer;
      } catch {
        // The node meets the same failure when it is computed again, and reports it.
      }
      const posts = this.posts.get(observation);
      if (!posts) continue;
      if (!current) {
        this.forget(observation);
        changed.push(observation.node);
      } else if (observation.aliased || posts.some(({ directory }) => directory.state === "polled")) {
        this.polled.add(observation);
      } else {
        this.polled.delete(observation);
      }
    }
    return changed;
  }

  private refreshSuspectDirectories(): void {
    const suspects = this.suspectDirectories;
    this.suspectDirectories = new Set();
    for (const [directory, identity] of this.anchors) {
      if (identityOf(directory.path) !== identity) suspects.add(directory);
    }
    for (const directory of suspects) {
      let ancestor = directory.parent;
      while (ancestor && !suspects.has(ancestor)) ancestor = ancestor.parent;
      if (!ancestor) this.refresh(directory);
    }
  }

  /** A watch follows a directory that is renamed and dies with one that is deleted, so all below are made afresh. */
  private refresh(top: TrackedDirectory): void {
    const directories = top.withAllBelow();
    for (const directory of directories) {
      this.startWatching(directory);
      for (const observations of directory.observations?.values() ?? []) this.suspectAll(observations);
    }
    this.removeUnused(directories);
  }

  /** `directories` has each one before those below it. */
  private removeUnused(directories: TrackedDirectory[]): void {
    for (const directory of directories.reverse()) {
      if (!directory.parent || directory.children?.size || directory.observations?.size) continue;
      directory.watch?.close();
      directory.parent.children?.delete(directory.name);
      this.anchors.delete(directory);
      this.suspectDirectories.delete(directory);
    }
  }

  private startWatching(directory: TrackedDirectory): void {
    // Closing the old watch last keeps the kernel's own alive if the directory is still the same.
    const previous = directory.watch;
    directory.watch = undefined;
    directory.inode = undefined;
    this.anchors.delete(directory);
    const inherited = directory.parent?.state ?? "watched";
    directory.state = inherited === "watched" ? this.openWatch(directory) : inherited;
    previous?.close();
  }

  private openWatch(directory: TrackedDirectory): TrackedDirectory["state"] {
    try {
      const stats = lstatIfPresent(directory.path);
      if (directory === this.root || stats?.isSymbolicLink()) {
        const identity = identityOf(directory.path);
        this.anchors.set(directory, identity);
        if (identity === undefined) return "polled";
      } else if (!stats?.isDirectory()) {
        return "absent";
      } else {
        directory.inode = inodeOf(stats);
      }
    } catch {
      return "polled";
    }
    if (directory.isOutside && !(this.watcher.reachesOutside && isOnLocalDisk(directory.path))) return "polled";
    directory.watch = this.watcher.watch(directory.path, (name) => this.hear(directory, name));
    return directory.watch ? "watched" : "polled";
  }

  private hear(directory: TrackedDirectory, name: string | undefined): void {
    if (name === undefined) {
      this.suspectDirectories.add(directory);
      return;
    }
    this.suspectAll(directory.observations?.get(foldName(name)));
    this.suspectAll(directory.observations?.get(EVERY_ENTRY));
    for (const child of directory.children?.alike(name) ?? []) {
      if (!child.takeForOwnCreation()) this.suspectDirectories.add(child);
    }
  }

  private suspectAll(observations: readonly Observation[] | undefined): void {
    for (const observation of observations ?? []) this.suspects.add(observation);
  }

  private directoryAt(path: string): TrackedDirectory {
    let directory = path.startsWith("/") ? this.machineTop() : this.root;
    for (const name of path.split("/")) {
      if (name === "") continue;
      directory.children ??= new NameMap();
      let child = directory.children.get(name);
      if (!child) {
        child = new TrackedDirectory(`${directory.path === "/" ? "" : directory.path}/${name}`, name, directory);
        directory.children.set(name, child);
        this.startWatching(child);
      }
      directory = child;
    }
    return directory;
  }

  private post(observation: Observation, directory: TrackedDirectory, name: string): void {
    directory.observations ??= new Map();
    directory.observations.set(name, (directory.observations.get(name) ?? []).concat(observation));
    const posts = this.posts.get(observation);
    if (posts) posts.push({ directory, name });
    else this.posts.set(observation, [{ directory, name }]);
    if (directory.state === "polled") this.polled.add(observation);
  }
}

function isPlainlyCurrent(observation: Observation): boolean {
  try {
    const answer = observation.isCurrent();
    // The check before the next command meets the same failure.
    if (answer instanceof Promise) answer.catch(() => undefined);
    return answer === true;
  } catch {
    return false;
  }
}

function inodeOf({ dev, ino, mode, uid, gid }: Stats): string {
  return [dev, ino, mode, uid, gid].join();
}

/** Inode numbers are reused, so without a time of birth a directory has no identity. */
function identityOf(path: string): string | undefined {
  try {
    const stats = statIfPresent(path);
    return stats?.isDirectory() && stats.birthtimeMs > 0 ? [stats.dev, stats.ino, stats.birthtimeMs].join() : undefined;
  } catch {
    return undefined;
  }
}
