// Families of nodes whose values outlive the daemon. Such a node takes a stored value if all that it was made from
// is unchanged, and otherwise lowers a live node of loading or analysis.
//
// A stored value is right under these conditions:
// - Every family below the live node is pure or has a fingerprint. One that read the clock would go unnoticed.
// - The same build of bk made it, for the same system. Another may lower a rule differently, so the row's name has both.
// - It names things by labels and relative paths. An absolute path would lead back into the checkout that stored it.
// - Analysis is deterministic, so a stored plan and a live one give the same number to the same action.

import { DiagnosticError, EnvironmentError } from "@bk/diagnostics";
import type { Analyzer } from "../analysis/analyzer.ts";
import { Owner } from "../analysis/owner.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { type Digest, digestOf } from "../files/digest.ts";
import { andThen } from "../graph/and-then.ts";
import type { Family, Node } from "../graph/index.ts";
import type { Loader } from "../loading/loader.ts";
import type { PackageLabel } from "../project/labels.ts";
import type { Project } from "../project/project.ts";
import type { Store } from "../store/store.ts";
import { PlanEquality } from "./equality.ts";
import type { NameTables } from "./names.ts";
import { ReadChecker, ReadCollector } from "./reads.ts";
import { type Bundle, type PlanRecord, parseRow, type SharedShelf, Shelf } from "./shelf.ts";

/** In a daemon with more plans than this, a few new ones are written once it is quiet: the edit loop must stay quick. */
const MANY_PLANS = 2000;
const QUIET_MS = 5000;
/** Plans that came from more bundles than this are written again as one. */
const MAX_BUNDLES_IN_USE = 8;

export interface StoredSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly loader: Loader;
  readonly analyzer: Analyzer;
  readonly store: Store;
  readonly shared: SharedShelf;
  /** Identifies this build of bk. */
  readonly build: string;
}

export interface StoredKind<K, V, Live> {
  readonly name: string;
  /** The package, or the anonymous target, under which it is filed. Nothing if it is never stored. */
  homeOf(key: K): PackageLabel | Owner | undefined;
  live(key: K): Node<Live>;
  /** It may read nothing that the live node has not. */
  lower(ctx: Ctx, key: K, live: Live): V;
  /** What must happen before the live node can be computed. */
  prepare?(ctx: Ctx, key: K): Promise<void> | undefined;
  isStorable?(value: V): boolean;
  /** Hears of a value that came from the store. */
  recalled?(key: K, value: V): void;
  /** Another key in the same home, whose stored value may hold the answer for this one. */
  wider?(key: K): { readonly key: K; narrow(value: V): V | undefined } | undefined;
}

export interface StoredFamily<K, V> {
  readonly nodes: Family<K, V>;
  /** The node that stands for all that the value was made from. */
  originOf(key: K): Node<unknown> | undefined;
  /** The keys that were lowered from live nodes and have not been stored since. */
  freshKeys(): K[];
}

interface Home {
  readonly row: string;
  readonly names: NameTables;
}

/** What is known of one node's value. */
interface Entry {
  readonly kind: StoredKind<unknown, unknown, unknown>;
  readonly node: Node<unknown>;
  readonly origin: Node<unknown>;
  readonly row: string | undefined;
  readonly isLive: boolean;
  /** Where it is stored, and the revision at which it was found or put there. */
  bundle: Digest | undefined;
  storedAt: number;
}

interface Hit {
  readonly bundle: Bundle;
  readonly origin: Node<unknown>;
  readonly value: unknown;
}

interface Search {
  readonly ctx: Ctx;
  readonly kind: StoredKind<unknown, unknown, unknown>;
  readonly key: unknown;
  readonly home: Home;
}

export class StoredValues {
  private readonly shelf: Shelf;
  private readonly checker: ReadChecker;
  private readonly equality = new PlanEquality();
  private readonly homes: Family<PackageLabel | Owner, Home>;
  private readonly entries: Map<unknown, Entry>[] = [];
  /** Those that are new, or whose reads may have changed. */
  private readonly unsaved = new Set<Entry>();
  private readonly bundlesInUse = new Set<Digest>();
  private hasUnshared = false;
  private loweredSinceWrite = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly setup: StoredSetup) {
    const { graph, project, store } = setup;
    this.shelf = new Shelf(store);
    this.checker = new ReadChecker(graph, project);
    this.homes = graph.family({
      name: "home of plans",
      pure: true,
      compute: (home, ctx) => this.describeHome(ctx, home),
      equals: (a, b) => a.row === b.row && a.names.cells === b.names.cells,
    });
  }

  family<K, V, Live>(definition: StoredKind<K, V, Live>): StoredFamily<K, V> {
    const kind = definition as StoredKind<unknown, unknown, unknown>;
    const entries = new Map<K, Entry>();
    this.entries.push(entries);
    const forget = (key: K): void => {
      const entry = entries.get(key);
      if (entry) this.unsaved.delete(entry);
      entries.delete(key);
    };
    const note = (key: K, origin: Node<unknown>, row: string | undefined, hit?: Hit): void => {
      forget(key);
      const storedAt = hit ? this.setup.graph.revision : -1;
      const entry = { kind, node: nodes.node(key), origin, row, isLive: !hit, bundle: hit?.bundle.digest, storedAt };
      entries.set(key, entry);
      if (hit || row === undefined) return;
      this.unsaved.add(entry);
      this.loweredSinceWrite++;
    };
    const nodes: Family<K, V> = this.setup.graph.family<K, V>({
      name: definition.name,
      pure: true,
      compute: (key, ctx) => {
        const place = definition.homeOf(key);
        const home = place && !ctx.session.profile ? ctx.getSync(this.homes.node(place)) : undefined;
        const live = definition.live(key);
        return andThen(home && this.recall({ ctx, kind, key, home }, live), (hit) => {
          if (hit) {
            note(key, hit.origin, home?.row, hit);
            definition.recalled?.(key, hit.value as V);
            return hit.value as V;
          }
          const result = andThen(definition.prepare?.(ctx, key), () => ctx.get(live));
          return andThen(result, (value) => {
            note(key, live, home?.row);
            return definition.lower(ctx, key, value);
          });
        });
      },
      equals: this.equality.equals,
      confirmed: (key) => {
        const entry = entries.get(key);
        if (entry?.isLive && entry.row !== undefined) this.unsaved.add(entry);
      },
      dropped: forget,
    });
    return {
      nodes,
      originOf: (key) => entries.get(key)?.origin,
      freshKeys: () =>
        [...this.unsaved].filter((entry) => entry.kind === kind && !entry.bundle).map(({ node }) => node.key as K),
    };
  }

  /** Whether there may be something to store or to share. */
  get hasNews(): boolean {
    return this.unsaved.size > 0 || this.hasUnshared;
  }

  /** Call it at the end of each command. With `isUrgent`, the writing is not left for later however long it takes. */
  finish(isUrgent: boolean): void {
    this.equality.forget();
    const count = this.entries.reduce((sum, { size }) => sum + size, 0);
    if (isUrgent || count <= MANY_PLANS || this.loweredSinceWrite >= count / 4) this.write();
    this.shelf.forgetRows();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.rest(), QUIET_MS).unref();
  }

  /** The bundles that hold this daemon's plans, by row. It gives nothing until there are others. */
  takeUnshared(): Map<string, Set<Digest>> {
    const rows = new Map<string, Set<Digest>>();
    for (const { row, bundle } of this.hasUnshared ? this.validEntries() : []) {
      if (row !== undefined && bundle) rows.set(row, (rows.get(row) ?? new Set<Digest>()).add(bundle));
    }
    this.hasUnshared = false;
    return rows;
  }

  close(): void {
    clearTimeout(this.timer);
    this.write();
  }

  private rest(): void {
    if (!this.setup.graph.isIdle) return;
    this.write();
    this.shelf.closeBundles();
  }

  private describeHome(ctx: Ctx, home: PackageLabel | Owner): Home {
    const { project, analyzer, build } = this.setup;
    const name = home instanceof Owner ? home.anonHash : `${home} ${this.buildFileText(ctx, home)}`;
    const { sources, anonTable } = analyzer.services;
    return {
      row: digestOf(`${build} ${process.platform} ${process.arch} ${name}`),
      names: { cells: project.cells(ctx), sources, anonTable },
    };
  }

  /** With it in the row's name, other projects and other versions of the package have rows of their own. */
  private buildFileText(ctx: Ctx, pkg: PackageLabel): string | undefined {
    const { tree } = this.setup.loader;
    try {
      const name = tree.buildFile(ctx, pkg);
      return name && tree.text(ctx, pkg.file(name));
    } catch (error) {
      if (error instanceof DiagnosticError) return undefined;
      throw error;
    }
  }

  /** Once the daemon has the live node, bringing that up to date costs less than reading bundles. */
  private recall(search: Search, live: Node<unknown>): Hit | undefined | Promise<Hit | undefined> {
    const { ctx, kind, key, home } = search;
    if (live.wasComputed || ctx.session.execution.noCache) return undefined;
    const wider = kind.wider?.(key);
    if (wider && kind.live(wider.key).wasComputed) return undefined;
    const local = this.shelf.list(home.row);
    return andThen(
      this.searchFrom(0, local, search),
      (hit) => hit ?? this.setup.shared.list(ctx, home.row)?.then((row) => this.searchShared(row, local, search)),
    );
  }

  private searchFrom(at: number, list: readonly Digest[], search: Search): Hit | undefined | Promise<Hit | undefined> {
    if (at === list.length) return undefined;
    const bundle = this.shelf.open(list[at], search.home.names);
    return andThen(bundle && this.searchIn(bundle, search), (hit) => hit ?? this.searchFrom(at + 1, list, search));
  }

  private async searchShared(row: string, local: readonly Digest[], search: Search): Promise<Hit | undefined> {
    const { ctx, home } = search;
    for (const digest of parseRow(row)) {
      if (local.includes(digest) && this.shelf.open(digest, home.names)) continue;
      await this.setup.shared.fetch(ctx, digest);
      this.shelf.forgetMissing(digest);
      const hit = await this.searchFrom(0, [digest], search);
      if (!hit) continue;
      if (!this.shelf.list(home.row).includes(digest)) this.shelf.promote(home.row, digest);
      return hit;
    }
    return undefined;
  }

  private searchIn(bundle: Bundle, { ctx, kind, key, home }: Search): Hit | undefined | Promise<Hit | undefined> {
    const exact = bundle.find(home.row, kind.name, key);
    const wider = exact ? undefined : kind.wider?.(key);
    const record = exact ?? (wider && bundle.find(home.row, kind.name, wider.key));
    if (!record) return undefined;
    const origin = this.checker.checks.node(record.reads);
    return andThen(ctx.get(origin), (holds) => {
      const stored = holds ? bundle.decode(record.value) : undefined;
      const value = stored !== undefined && wider ? wider.narrow(stored) : stored;
      if (value === undefined) return undefined;
      // The wider value's messages include those of targets that were not asked for.
      if (record.reads.speaks && !wider) this.checker.replay(ctx, record.reads);
      this.bundlesInUse.add(bundle.digest);
      this.hasUnshared = true;
      return { bundle, origin, value };
    });
  }

  private validEntries(): Entry[] {
    const valid: Entry[] = [];
    for (const entries of this.entries) {
      for (const entry of entries.values()) {
        const outcome = entry.row === undefined ? undefined : this.setup.graph.peek(entry.node);
        if (outcome?.ok && (entry.kind.isStorable?.(outcome.value) ?? true)) valid.push(entry);
      }
    }
    return valid;
  }

  /** A row is written whole, so that it needs few bundles. */
  private write(): void {
    const isScattered = this.bundlesInUse.size > MAX_BUNDLES_IN_USE;
    if (this.unsaved.size === 0 && !isScattered) return;
    const { graph, project } = this.setup;
    const valid = this.validEntries();
    const cells = project.currentCells();
    if (!cells) return;
    this.loweredSinceWrite = 0;
    const collector = new ReadCollector(cells);
    const hasChanged = (entry: Entry): boolean =>
      this.unsaved.has(entry) && (collector.readsOf(entry.origin)?.changedAt ?? -1) > entry.storedAt;
    const rows = new Set((isScattered ? valid : valid.filter(hasChanged)).map(({ row }) => row));
    const written: Entry[] = [];
    const records: PlanRecord[] = [];
    for (const entry of valid) {
      const { row, kind, node, origin } = entry;
      const reads = rows.has(row) ? collector.readsOf(origin)?.reads : undefined;
      if (!reads || row === undefined) continue;
      written.push(entry);
      records.push({ row, kind: kind.name, key: node.key, reads, value: node.unwrap() });
    }
    // One that is being worked on for another command waits for the end of that.
    for (const entry of this.unsaved) if (!entry.node.task) this.unsaved.delete(entry);
    if (isScattered) this.bundlesInUse.clear();
    const bundle = records.length > 0 ? this.put(records) : undefined;
    for (const entry of bundle ? written : []) Object.assign(entry, { bundle, storedAt: graph.revision });
    this.hasUnshared ||= bundle !== undefined;
  }

  private put(records: readonly PlanRecord[]): Digest | undefined {
    try {
      return this.shelf.put(records);
    } catch (error) {
      // Without its plans, as on a full disk, the next daemon only takes longer.
      if (error instanceof EnvironmentError) return undefined;
      throw error;
    }
  }
}
