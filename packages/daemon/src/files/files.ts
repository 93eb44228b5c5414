// The graph's view of source files: a node for each thing that is read, and the list of those that have changed.

import { basename, dirname, isAbsolute } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import type { Family, Input, Node } from "../graph/index.ts";
import {
  type Content,
  type ContentEntry,
  childPath,
  contentKey,
  directoryContent,
  sameContent,
  symlinkContent,
} from "./content.ts";
import { digestOf } from "./digest.ts";
import { errorCode, type Listing } from "./disk.ts";
import { checkInputDepth, checkPathLength, explainUnreadable, FailedReading } from "./failed-reading.ts";
import { LinkVisits } from "./link-visits.ts";
import { ObservedFiles } from "./observed.ts";
import {
  bytesReader,
  type Entry,
  EntryReader,
  kindReader,
  type Link,
  linkReader,
  listingKey,
  listingReader,
  MAX_TEXT_MIB,
  type Memory,
  type PathKind,
  sameListing,
} from "./readers.ts";
import { type PathReader, Reading } from "./reading.ts";
import { ChangeTracker } from "./tracker.ts";
import { createWatcher, type WatcherName, watcherName } from "./watchers/watcher.ts";

const OUTPUT_FOLDER = "buck-out";

export interface FilesOptions {
  /** Absolute. */
  readonly root: string;
  /** Such as `buck-out/v2`. */
  readonly outDir: string;
  /** Where the digests of larger files are remembered between daemons. */
  readonly digests: Memory;
}

export interface FilesSettings {
  /** The value of `[buck2] file_watcher`. */
  readonly watcher?: string;
  /** Takes a project-relative path. Pass the same function for as long as it gives the same answers. */
  readonly isIgnored: (path: string) => boolean;
}

/**
 * A project-relative path is watched. An absolute path is polled: it is looked at before every command, whichever
 * the watcher. Symlinks are followed, and every node's value is undefined if its path leads nowhere.
 */
export class Files {
  readonly root: string;
  readonly outDir: string;
  readonly tracker: ChangeTracker;
  readonly observed: ObservedFiles;
  readonly texts: Family<string, string | undefined>;
  private watcher: WatcherName = "fs_hash_crawler";
  private readonly isIgnored: Input<FilesSettings["isIgnored"]>;
  private readonly entries: EntryReader;
  private readonly readings = new Map<Node<unknown>, Reading<unknown>>();
  private readonly failures = new Map<Node<unknown>, FailedReading>();
  private readonly linkVisits = new WeakMap<Ctx["session"], LinkVisits>();
  private readonly listings: Family<string, Listing | undefined>;
  private readonly kinds: Family<string, PathKind | undefined>;
  private readonly links: Family<string, Link | undefined>;
  private readonly contents: Family<string, Content | undefined>;

  constructor(graph: BuildGraph, options: FilesOptions) {
    this.root = options.root;
    this.outDir = options.outDir;
    this.tracker = new ChangeTracker(options.root);
    this.entries = new EntryReader(options.digests);
    this.observed = new ObservedFiles(graph, options.root, this.tracker, this.entries);
    this.isIgnored = graph.input<FilesSettings["isIgnored"]>("ignored paths", () => false);
    const dropped = (_path: string, node: Node<unknown>): void => this.forget(node);
    this.texts = graph.family({
      name: "text",
      pure: false,
      compute: (path) => this.readText(path),
      fingerprint: (text) => (text === undefined ? "" : digestOf(text)),
      dropped,
    });
    this.listings = graph.family({
      name: "listing",
      pure: false,
      compute: (path, ctx) => this.list(path, ctx),
      equals: sameListing,
      fingerprint: listingKey,
      dropped,
    });
    this.kinds = graph.family({
      name: "kind",
      pure: false,
      compute: (path) => this.observe(this.kind(path), path, kindReader),
      fingerprint: kindReader.key,
      dropped,
    });
    this.links = graph.family({
      name: "link",
      pure: false,
      compute: (path) => this.observe(this.links.node(path), path, linkReader),
      fingerprint: linkReader.key,
      dropped,
    });
    this.contents = graph.family({
      name: "content",
      pure: false,
      compute: (path, ctx) => this.readContent(path, ctx),
      equals: sameContent,
      fingerprint: (content) => (content ? contentKey(content) : ""),
      dropped,
    });
  }

  /** Synchronous. Undefined for a directory too. */
  text(path: string): Node<string | undefined> {
    return this.texts.node(path);
  }

  /** Synchronous. The listing of a project-relative path leaves out `buck-out` and whatever is ignored. */
  listing(directory: string): Node<Listing | undefined> {
    return this.listings.node(directory);
  }

  /** Synchronous. */
  kind(path: string): Node<PathKind | undefined> {
    return this.kinds.node(path);
  }

  /** Synchronous. The symlink itself, even one that dangles. */
  link(path: string): Node<Link | undefined> {
    return this.links.node(path);
  }

  /**
   * A file, or a directory with all that is not ignored below it. A symlink stands for what it leads to, so that
   * the content changes with it. Inside a directory it stays a symlink if it dangles, loops or only points downwards.
   */
  content(path: string): Node<Content | undefined> {
    return this.contents.node(path);
  }

  /** For a path that leads nowhere: why, if that is not plain to see. */
  whyAbsent(ctx: Ctx, path: string): string | undefined {
    if (path.includes("\ufffd")) {
      const siblings = ctx.getSync(this.listing(dirname(path) === "." ? "" : dirname(path)));
      if (siblings?.some(({ name, kind }) => kind === "misnamed" && name === basename(path))) {
        return "the file's name is not valid UTF-8. Rename it, or list it under `[project] ignore`";
      }
    }
    const link = ctx.getSync(this.link(path));
    if (!link || link.followable) return undefined;
    return `it is a symlink to \`${link.target}\`, which ${link.loops ? "leads to a loop of symlinks" : "is not a file"}`;
  }

  /** Call it only while the graph is idle. Until the first call, everything is polled. */
  configure({ watcher, isIgnored }: FilesSettings): void {
    const name = watcherName(watcher);
    const needsNewWatcher = name !== this.watcher || (name === "chokidar" && !this.isIgnored.holds(isIgnored));
    this.isIgnored.set(isIgnored);
    if (!needsNewWatcher) return;
    this.watcher = name;
    const cookieDirectory = `${this.root}/${this.outDir}/watch`;
    const skips = (path: string): boolean => path === OUTPUT_FOLDER || path === ".git" || isIgnored(path);
    this.tracker.useWatcher(createWatcher(name, this.root, cookieDirectory, skips));
  }

  /** The path that one of `changes()` stands for. Nothing for an output. */
  pathOf(node: Node<unknown>): string | undefined {
    const families = [this.texts, this.contents, this.listings, this.kinds, this.links];
    return (
      families.map((family) => family.keyOf(node)).find((path) => path !== undefined) ??
      this.observed.sourcePathOf(node)
    );
  }

  /** The nodes that say what is where, and nothing of a file's content, with their paths. */
  structureNodes(): [string, Node<unknown>][] {
    return [...this.listings.entries(), ...this.kinds.entries(), ...this.links.entries()];
  }

  isListing(node: Node<unknown>): boolean {
    return (this.listings.keyOf(node) ?? this.observed.listings.keyOf(node)) !== undefined;
  }

  get watcherName(): WatcherName {
    return this.watcher;
  }

  /** The nodes to invalidate, given every write that has finished. Each is reported once. Safe beside a command. */
  changes(): Promise<Node<unknown>[]> {
    return this.tracker.changes();
  }

  /** Needs no event, and so no turn of the event loop, but looks at every path that has been read. */
  anyPlainlyChanged(): boolean {
    for (const reading of this.readings.values()) if (reading.hasPlainlyChanged()) return true;
    return false;
  }

  /**
   * Whether the disk has held `content(path)` all the while since `time` (from `Date.now()`).
   * An action that ran while one of its sources was touched may have read anything, and must not be cached.
   */
  async isUntouchedSince(path: string, time: number): Promise<boolean> {
    let isUntouched = true;
    const pending = [path];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      const node = this.contents.find(next);
      const content = node?.failed ? undefined : node?.unwrap();
      // A directory's stamp moves with its entries, which only its listing hears of.
      const observer = content?.kind === "directory" ? this.listings.find(next) : node;
      const reading = observer && this.readings.get(observer);
      if (reading && !(await reading.isUntouchedSince(time))) {
        isUntouched = false;
        // There may have been no event, as for a write through a new hard link.
        if (this.tracker.tracks(reading)) this.tracker.suspect(reading);
      }
      if (content?.kind !== "directory") continue;
      for (const entry of content.entries) {
        if (entry.content.kind !== "symlink") pending.push(childPath(next, entry.name));
      }
    }
    return isUntouched;
  }

  /** The paths of those nodes whose values the disk may not have held all the while since `time`. */
  async touchedSince(nodes: Iterable<Node<unknown>>, time: number): Promise<string[]> {
    const touched: string[] = [];
    for (const node of nodes) {
      const reading = this.readings.get(node);
      // First, so that a new stamp on the same text is accepted for the next time.
      const isCurrent = await reading?.isCurrent();
      // Any temporary file moves a directory's stamp, and an edit moves that of a file whose kind was read.
      const isText = this.texts.keyOf(node) !== undefined;
      if (!reading || (isCurrent && (!isText || (await reading.isUntouchedSince(time))))) continue;
      if (this.tracker.tracks(reading)) this.tracker.suspect(reading);
      touched.push(node.key as string);
    }
    return touched;
  }

  close(): void {
    this.tracker.close();
  }

  protected readText(path: string): string | undefined {
    const bytes = this.observe(this.text(path), path, bytesReader);
    const name = path.startsWith(`${this.root}/`) ? path.slice(this.root.length + 1) : path;
    if (bytes === "too large")
      throw new UserError(`\`${name}\` is too large: bk reads at most ${MAX_TEXT_MIB} MiB as text`);
    return bytes && decodeText(bytes, name);
  }

  protected list(directory: string, ctx: Ctx): Listing | undefined {
    const isIgnored = isAbsolute(directory) ? undefined : ctx.getSync(this.isIgnored);
    const reader = listingReader((name) => {
      const path = childPath(directory, name);
      return path !== OUTPUT_FOLDER && !isIgnored?.(path);
    });
    return this.observe(this.listing(directory), directory, reader, "entries");
  }

  private readContent(path: string, ctx: Ctx): Content | undefined | Promise<Content | undefined> {
    checkInputDepth(path);
    const complete = (entry: Entry): Content | undefined | Promise<Content> =>
      entry === "directory" ? this.readDirectory(path, ctx) : entry;
    const entry = this.observe(this.content(path), path, this.entries);
    if (!(entry instanceof Promise)) return complete(entry);
    return entry.then(complete, (error) => Promise.reject(explainUnreadable(error, path)));
  }

  private async readDirectory(directory: string, ctx: Ctx): Promise<Content> {
    const entries: ContentEntry[] = [];
    const followed: string[] = [];
    for (const { name, kind } of ctx.getSync(this.listing(directory)) ?? []) {
      const path = childPath(directory, name);
      if (kind === "misnamed") {
        throw new UserError(`the name of \`${path}\` is not valid UTF-8`, {
          remedy: "rename it, or list it under `[project] ignore`",
        });
      }
      if (kind === "symlink") this.visitsOf(ctx).check();
      const link = kind === "symlink" ? ctx.getSync(this.links.node(path)) : undefined;
      if (link && !(link.followable && canLeaveDirectory(link.target))) {
        entries.push({ name, content: symlinkContent(link.target) });
      } else {
        if (link) this.visitsOf(ctx).follow(path);
        followed.push(name);
      }
    }
    const contents = await ctx.getAll(followed.map((name) => this.content(childPath(directory, name))));
    for (const [index, content] of contents.entries()) {
      if (content) entries.push({ name: followed[index], content });
    }
    return directoryContent(entries);
  }

  private visitsOf({ session }: Ctx): LinkVisits {
    const visits = this.linkVisits.get(session) ?? new LinkVisits(this.root);
    this.linkVisits.set(session, visits);
    return visits;
  }

  private forget(node: Node<unknown>): void {
    const observation = this.readings.get(node) ?? this.failures.get(node);
    if (!observation) return;
    this.tracker.forget(observation);
    this.readings.delete(node);
    this.failures.delete(node);
  }

  private observe<Value>(node: Node<unknown>, path: string, reader: PathReader<Value>, scope?: "entries"): Value {
    this.forget(node);
    const polled = isAbsolute(path);
    const absolute = polled ? path : path === "" ? this.root : `${this.root}/${path}`;
    checkPathLength(absolute, path);
    const reading = new Reading(node, absolute, reader, polled);
    this.readings.set(node, reading);
    const listen = (): void => {
      if (scope === "entries" || path === "") this.tracker.watchDirectory(reading, path);
      else this.tracker.watchEntry(reading, path);
    };
    // Watching a directory costs as much as reading it, and loading has no use for events.
    if (!polled && (scope === "entries" || reader === bytesReader)) this.tracker.watchLater(reading, listen);
    else if (!polled) listen();
    try {
      const value = reading.read();
      if (reading.aliased) this.tracker.suspect(reading);
      return value;
    } catch (error) {
      this.forget(node);
      const failure = new FailedReading(node, () => reading.read(), errorCode(error));
      this.failures.set(node, failure);
      this.tracker.suspect(failure);
      throw explainUnreadable(error, path);
    }
  }
}

function canLeaveDirectory(target: string): boolean {
  return isAbsolute(target) || target.split("/").includes("..");
}
