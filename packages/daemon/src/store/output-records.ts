// What bk has put at each path in `buck-out`, and a node that changes when that is no longer there.

import type { BuildGraph } from "../events/invocation.ts";
import { type Content, contentKey, sameContent, walkContent } from "../files/content.ts";
import { digestOf } from "../files/digest.ts";
import { lstatIfPossible } from "../files/disk.ts";
import type { Files } from "../files/files.ts";
import { isHardLinked, outlastTick, stampOf } from "../files/stamp.ts";
import type { Observation } from "../files/tracker.ts";
import type { Family, Node } from "../graph/index.ts";
import type { Store, Table } from "./store.ts";

/** An output is never read to be checked. If any of its metadata has moved, it is written again from the store. */
class OutputRecord implements Observation {
  aliased = false;
  newestCtime = 0;
  /** Absent if a part of the output was missing, or out of reach. */
  readonly stamp: string | undefined;
  /** Of all its parts, at the first look and at the latest. */
  private readonly firstModes: number;
  private modes = 0;

  constructor(
    readonly node: Node<number>,
    /** Absolute. */
    readonly path: string,
    readonly content: Content,
  ) {
    this.stamp = this.currentStamp();
    this.firstModes = this.modes;
  }

  hasSameModes(): boolean {
    return this.currentStamp() !== undefined && this.modes === this.firstModes;
  }

  isCurrent(): boolean {
    return this.stamp !== undefined && this.currentStamp() === this.stamp;
  }

  /** A directory's own stamp moves when an entry is added, so only the known paths need a look. */
  private currentStamp(): string | undefined {
    this.modes = 0;
    if (this.content.kind !== "directory") return this.stampAt(this.path);
    const stamps: string[] = [];
    for (const [path] of walkContent(this.content, this.path)) {
      const stamp = this.stampAt(path);
      if (stamp === undefined) return undefined;
      stamps.push(stamp);
    }
    return stamps.length === 1 ? stamps[0] : digestOf(stamps.join(" "));
  }

  private stampAt(path: string): string | undefined {
    const stats = lstatIfPossible(path);
    if (!stats) return undefined;
    this.modes = (Math.imul(this.modes, 31) + stats.mode) | 0;
    this.aliased ||= isHardLinked(stats);
    this.newestCtime = Math.max(this.newestCtime, stats.ctimeMs);
    return stampOf(stats);
  }
}

/**
 * Paths are project-relative. A node that promises an output on disk goes like this:
 *
 *     ctx.getSync(outputs.guard(path));
 *     if (!outputs.has(path, content)) { outputs.forget(path); await write(); outputs.record(path, content); }
 */
export class OutputRecords {
  private readonly guards: Family<string, number>;
  private readonly records = new Map<string, OutputRecord>();
  private readonly stored: Table;
  /** What each path held before bk removed or replaced it. */
  private readonly abandoned = new Map<string, Content>();
  private newestCtime = 0;

  constructor(
    private readonly graph: BuildGraph,
    private readonly files: Files,
    store: Store,
  ) {
    let generation = 0;
    this.guards = graph.family({
      name: "output",
      pure: false,
      fingerprint: undefined,
      compute: () => generation++,
      dropped: (path) => this.stopWatching(path),
    });
    this.stored = store.table("outputs-1");
  }

  /** Synchronous. `Files.changes` reports it once the recorded output is damaged, but not for bk's own writes. */
  guard(path: string): Node<number> {
    return this.guards.node(path);
  }

  /** Whether `content` is at `path` now, as this daemon or an earlier one left it. If so, it is watched. */
  has(path: string, content: Content): boolean {
    const key = contentKey(content);
    const known = this.records.get(path);
    if (known && this.files.tracker.tracks(known)) return contentKey(known.content) === key && known.isCurrent();
    const record = this.look(path, content);
    if (record.stamp === undefined || this.stored.get(record.path) !== `${record.stamp} ${key}`) return false;
    this.watch(path, record);
    return true;
  }

  /** Whether nothing in the output has had its mode changed, of which its content has only the executable bit. */
  hasSameModes(path: string): boolean {
    return this.records.get(path)?.hasSameModes() ?? true;
  }

  /** Call it before bk removes or overwrites `path`. */
  forget(path: string): void {
    const record = this.stopWatching(path);
    if (record && !this.abandoned.has(path)) this.abandoned.set(path, record.content);
  }

  /** Call it once bk, or an action, has put `content` at `path`. */
  record(path: string, content: Content): void {
    this.forget(path);
    const record = this.look(path, content);
    this.watch(path, record);
    this.newestCtime = Math.max(this.newestCtime, record.newestCtime);
    if (record.stamp !== undefined) this.stored.set(record.path, `${record.stamp} ${contentKey(content)}`);
  }

  /**
   * Call it while the graph is idle. A node that the last command did not need may still promise an output
   * which a cancelled action has removed, or which another action has replaced.
   */
  invalidateAbandoned(): void {
    for (const path of this.abandoned.keys()) this.graph.invalidate(this.guard(path));
    this.abandoned.clear();
  }

  /** The absolute paths of the outputs that this daemon relies on, or that any has written or checked since `time`. */
  neededSince(time: number): Set<string> {
    const own = [...this.records.keys(), ...this.abandoned.keys()].map((path) => this.absolute(path));
    return new Set(own.concat(this.stored.keysUsedSince(this.absolute(`${this.files.outDir}/`), time)));
  }

  /** Await it before a command ends, or an edit in the same tick as bk's last write could leave that stamp as it was. */
  settle(): Promise<void> {
    return outlastTick(this.newestCtime, this.absolute(`${this.files.outDir}/clock`));
  }

  private stopWatching(path: string): OutputRecord | undefined {
    const record = this.records.get(path);
    if (record) this.files.tracker.forget(record);
    this.records.delete(path);
    return record;
  }

  private look(path: string, content: Content): OutputRecord {
    return new OutputRecord(this.guard(path), this.absolute(path), content);
  }

  private watch(path: string, record: OutputRecord): void {
    const { tracker } = this.files;
    const { content } = record;
    this.records.set(path, record);
    if (sameContent(this.abandoned.get(path), content)) this.abandoned.delete(path);
    // During a build, each directory that an action makes beside a watched one would wake this thread.
    tracker.watchLater(record, () => {
      tracker.watchEntry(record, path);
      for (const [partPath, part] of walkContent(content, path)) {
        if (part.kind === "directory") tracker.watchDirectory(record, partPath);
      }
    });
  }

  private absolute(path: string): string {
    return `${this.files.root}/${path}`;
  }
}
