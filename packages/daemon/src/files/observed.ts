// The nodes for paths that commands were seen to read, in the project or anywhere on the machine.
//
// They differ from the nodes for sources: a symlink is not followed, nothing is ignored, a path outside the project is
// watched too, and nothing is an error. A path that bk cannot read is one that the command could not read either.

import { readlinkSync, type Stats } from "node:fs";
import { isAbsolute } from "node:path";
import type { BuildGraph } from "../events/invocation.ts";
import { andThen } from "../graph/context.ts";
import type { Family, Node } from "../graph/index.ts";
import { type Listing, lstatIfPossible, readListing } from "./disk.ts";
import { type EntryReader, listingKey } from "./readers.ts";
import { isHardLinked, isRacy, stampOf } from "./stamp.ts";
import type { ChangeTracker, Observation } from "./tracker.ts";

/** What is at a path: nothing (""), `d`, `l` and its target, or a file's `contentKey`. */
export type EntryState = string;

export const ABSENT = "";
export const DIRECTORY = "d";
const UNREADABLE = "u";

class Watched<Value> implements Observation {
  aliased = false;
  /** Undefined if the path could change without a new stamp. */
  private stamp: string | undefined;
  private key: string | Promise<string> = "";

  constructor(
    readonly node: Node<unknown>,
    private readonly path: string,
    private readonly readValue: (path: string, stats: Stats | undefined) => Value | Promise<Value>,
    private readonly keyOf: (value: Value) => string,
  ) {}

  read(): Value | Promise<Value> {
    const value = this.readValue(this.path, this.look());
    this.key = andThen(value, this.keyOf);
    return value;
  }

  isCurrent(): boolean | Promise<boolean> {
    const { stamp } = this;
    const stats = this.look();
    if (stamp !== undefined && stamp === this.stamp) return true;
    return andThen(this.readValue(this.path, stats), (value) => andThen(this.key, (key) => key === this.keyOf(value)));
  }

  private look(): Stats | undefined {
    const now = Date.now();
    const stats = lstatIfPossible(this.path);
    this.stamp = !stats ? "" : isRacy(stats, now) ? undefined : stampOf(stats);
    this.aliased = stats !== undefined && isHardLinked(stats);
    return stats;
  }
}

/** A path is project-relative or absolute. */
export class ObservedFiles {
  readonly entries: Family<string, EntryState>;
  /** Synchronous. */
  readonly listings: Family<string, Listing | undefined>;
  private readonly watched = new Map<Node<unknown>, Observation>();

  constructor(
    graph: BuildGraph,
    private readonly root: string,
    private readonly tracker: ChangeTracker,
    private readonly contents: EntryReader,
  ) {
    const dropped = (_path: string, node: Node<unknown>): void => this.forget(node);
    this.entries = graph.family({
      name: "observed entry",
      pure: false,
      compute: (path) => {
        const read = (absolute: string, stats: Stats | undefined) => this.stateAt(absolute, stats);
        return this.watch(new Watched(this.entries.node(path), this.absolute(path), read, String), path, "watchEntry");
      },
      fingerprint: String,
      dropped,
    });
    this.listings = graph.family({
      name: "observed listing",
      pure: false,
      compute: (path) => {
        const watched = new Watched(this.listings.node(path), `${this.absolute(path)}/`, listIfPossible, listingKey);
        return this.watch(watched, path, "watchDirectory");
      },
      equals: (a, b) => listingKey(a) === listingKey(b),
      fingerprint: listingKey,
      dropped,
    });
  }

  /** What is at an absolute path now, apart from the graph. */
  stateAt(path: string, stats = lstatIfPossible(path)): EntryState | Promise<EntryState> {
    if (stats?.isDirectory()) return DIRECTORY;
    // Sockets, pipes and devices have no content.
    if (!stats?.isFile() && !stats?.isSymbolicLink()) return ABSENT;
    try {
      if (stats.isSymbolicLink()) return `l${readlinkSync(path)}`;
      const seen = { stats, stamp: stampOf(stats), racy: isRacy(stats, Date.now()), aliased: false };
      const entry = this.contents.read(path, seen);
      return entry instanceof Promise ? entry.then(this.contents.key, () => UNREADABLE) : this.contents.key(entry);
    } catch {
      return UNREADABLE;
    }
  }

  /** The path of one of these nodes, if it is among the project's sources. */
  sourcePathOf(node: Node<unknown>): string | undefined {
    const path = this.entries.keyOf(node) ?? this.listings.keyOf(node);
    return path === undefined || isAbsolute(path) || path.startsWith("buck-out/") ? undefined : path;
  }

  private watch<Value>(
    watched: Watched<Value>,
    path: string,
    how: "watchEntry" | "watchDirectory",
  ): Value | Promise<Value> {
    this.forget(watched.node);
    this.watched.set(watched.node, watched);
    this.tracker[how](watched, path);
    const value = watched.read();
    if (watched.aliased) this.tracker.suspect(watched);
    return value;
  }

  private forget(node: Node<unknown>): void {
    const watched = this.watched.get(node);
    if (watched) this.tracker.forget(watched);
    this.watched.delete(node);
  }

  private absolute(path: string): string {
    return isAbsolute(path) ? path : `${this.root}/${path}`;
  }
}

export function listIfPossible(directory: string): Listing | undefined {
  try {
    return readListing(directory);
  } catch {
    return undefined;
  }
}
