// Families of nodes whose values outlive the daemon. Such a node takes a stored value if all that it was made from
// is unchanged, and otherwise lowers a live node of loading or analysis.
//
// A stored value is right under these conditions:
// - Every family below the live node is pure or has a fingerprint. One that read the clock would go unnoticed.
// - A fingerprint changes whenever a reader could tell. If a listing's had only names, a file that became a directory
//   would stay in a glob.
// - `lower` reads nothing that the live node has not. Only the live node's reads are stored, so a config key that
//   `lower` read could change unnoticed.
// - The same build of bk made it, for the same system. Another may lower a rule differently, so the row's name has both.
// - It names things by labels and relative paths. An absolute path would lead back into the checkout that stored it.
// - Analysis is deterministic. A stored plan names an input as "action 2 of //lib", and //lib may be analysed anew. If
//   its rule declared actions in another order each time, that would be another action.

import { EnvironmentError } from "@bk/diagnostics";
import type { Owner } from "../analysis/owner.ts";
import type { Ctx } from "../events/invocation.ts";
import type { Digest } from "../files/digest.ts";
import { andThen } from "../graph/context.ts";
import type { Family, Node } from "../graph/index.ts";
import type { PackageLabel } from "../project/labels.ts";
import { PlanEquality } from "./equality.ts";
import { Finder, type FinderSetup, type Found, type Hit, type Home, type Wider } from "./finder.ts";
import { ReadCollector } from "./reads.ts";
import { type PlanRecord, Shelf } from "./shelf.ts";

/** With more plans than this, a command that adds only a few leaves the writing until the daemon is quiet. */
const MANY_PLANS = 2000;
const QUIET_MS = 5000;
/** Plans that came from more bundles than this are written again as one. */
const MAX_BUNDLES_IN_USE = 8;

export interface StoredKind<K, V, Live> {
  readonly name: string;
  /** The package, or the anonymous target, under which it is filed. Nothing if it is never stored. */
  homeOf(key: K): PackageLabel | Owner | undefined;
  live(key: K): Node<Live>;
  lower(ctx: Ctx, key: K, live: Live): V;
  isStorable?(value: V): boolean;
  /** Another key in the same home, whose stored value may hold the answer for this one. */
  wider?(key: K): Wider<K, V> | undefined;
}

export interface StoredFamily<K, V> {
  readonly nodes: Family<K, V>;
  /** The node that stands for all that the value was made from. */
  originOf(key: K): Node<unknown> | undefined;
  /** The keys that were lowered from live nodes and have not been stored since. */
  freshKeys(): K[];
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

export class StoredValues {
  private readonly shelf: Shelf;
  private readonly finder: Finder;
  private readonly equality = new PlanEquality();
  private readonly entries: Map<unknown, Entry>[] = [];
  /** Those that are new, or whose reads may have changed. */
  private readonly unsaved = new Set<Entry>();
  private readonly bundlesInUse = new Set<Digest>();
  private hasUnshared = false;
  private loweredSinceWrite = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly setup: FinderSetup) {
    this.shelf = new Shelf(setup.store);
    this.finder = new Finder(setup, this.shelf);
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
      const entry = { kind, node: nodes.node(key), origin, row, isLive: !hit, bundle: hit?.bundle, storedAt };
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
        const home = place && !ctx.session.profile ? ctx.getSync(this.finder.homes.node(place)) : undefined;
        return andThen(home && this.recall(ctx, kind, key, home), (hit) => {
          if (hit) {
            // A target's part of a package's plan is not stored again: its reads would replay the whole package's prints.
            note(key, hit.origin, hit.isNarrowed ? undefined : home?.row, hit);
            this.bundlesInUse.add(hit.bundle);
            this.hasUnshared = true;
            return hit.value as V;
          }
          const live = definition.live(key);
          return andThen(ctx.get(live), (value) => {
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

  /** The bundles that hold this daemon's plans, by row. Empty if none was written or used since the last call. */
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

  /** Looks in the store, unless the daemon has the live node: updating that costs less than reading bundles. */
  private recall(ctx: Ctx, kind: Entry["kind"], key: unknown, home: Home): Found {
    if (kind.live(key).wasComputed || ctx.session.execution.noCache) return undefined;
    const wider = kind.wider?.(key);
    if (wider && kind.live(wider.key).wasComputed) return undefined;
    return this.finder.find({ ctx, kind: kind.name, key, wider, home });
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
    // A plan that another command is still computing stays unsaved, for the next write.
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
