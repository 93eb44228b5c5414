// Remembers, for each target, which undeclared paths in and near the project its commands were seen to read.
//
// A recorded run has that too, but only its key leads to it, and a key takes a build of the inputs. `--affected` has to
// know without building. Reads add up over runs, since the last one may have been on another branch.

import type { Owner } from "../../../analysis/owner.ts";
import type { Digest } from "../../../files/digest.ts";
import { remember } from "../../../general/collections.ts";
import type { TargetLabel } from "../../../project/labels.ts";
import type { Store, Table } from "../../../store/store.ts";
import type { Fact } from "./facts.ts";
import type { Reads } from "./read-sets.ts";

/** Of one target. The oldest go first. */
const MAX_ITEMS = 4096;
const MAX_KNOWN_SETS = 100_000;
/** Stands for a package and for a name. */
const ANONYMOUS = "";
/** The project's facts are in sets of their own, so the first one tells. */
const STARTS_IN_PROJECT = /^\[\["[\w ]+","\./;
const START_BYTES = 32;

export interface UndeclaredRead {
  /** From the project's root. */
  readonly path: string;
  readonly isListing: boolean;
}

/** The digest of a set of facts, or `./` and the path of a file. */
type Item = string;

/** A row for each package, with the names of its targets. */
type Row = [name: string, items: Item[]][];

export interface KnownReads {
  /** In sets that targets share. Nothing if none of its commands was observed. */
  of(label: TargetLabel): (readonly UndeclaredRead[])[] | undefined;
  ofAnonymousTargets(): (readonly UndeclaredRead[])[];
}

export class UndeclaredReads {
  private readonly table: Table;
  /** By package and name, since the last `flush`. */
  private readonly noted = new Map<string, Map<string, Set<Item>>>();
  private readonly isInProject = new Map<Item, boolean>();

  constructor(private readonly store: Store) {
    this.table = store.table("undeclared-reads-1");
  }

  /** For a run that has happened or is reused. `files` are relative paths that its key or a dep file names. */
  note({ label, anonHash, script }: Owner, reads: Reads | undefined, files: readonly string[]): void {
    if (script || (!reads && files.length === 0)) return;
    const [pkg, name] = anonHash ? [ANONYMOUS, ANONYMOUS] : [label.target.pkg.toString(), label.target.name];
    const items = remember(
      remember(this.noted, pkg, () => new Map()),
      name,
      () => new Set(),
    );
    for (const digest of reads ?? []) if (this.concernsProject(digest)) items.add(digest);
    for (const path of files) items.add(`./${path}`);
  }

  flush(): void {
    for (const [pkg, targets] of this.noted) {
      const row = this.load(pkg);
      let isNew = false;
      for (const [name, items] of targets) {
        const known = new Set(row.get(name));
        if (row.has(name) && [...items].every((item) => known.has(item))) continue;
        row.set(name, [...new Set([...items, ...known])].slice(0, Math.max(MAX_ITEMS, items.size)));
        isNew = true;
      }
      if (isNew) this.table.set(pkg, JSON.stringify([...row] satisfies Row));
    }
    this.noted.clear();
  }

  /** For the questions of one command. */
  lookUp(): KnownReads {
    const rows = new Map<string, Map<string, Item[]>>();
    const sets = new Map<Item, readonly UndeclaredRead[]>();
    const find = (pkg: string, name: string): (readonly UndeclaredRead[])[] | undefined =>
      remember(rows, pkg, () => this.load(pkg))
        .get(name)
        ?.map((item) => remember(sets, item, () => this.readsOf(item)));
    return {
      of: ({ pkg, name }) => find(pkg.toString(), name),
      ofAnonymousTargets: () => find(ANONYMOUS, ANONYMOUS) ?? [],
    };
  }

  private load(pkg: string): Map<string, Item[]> {
    return new Map(JSON.parse(this.table.get(pkg) ?? "[]") as Row);
  }

  private concernsProject(digest: Digest): boolean {
    let answer = this.isInProject.get(digest);
    if (answer === undefined) {
      const start = this.store.getBytes(digest)?.toString("latin1", 0, START_BYTES);
      answer = start === undefined || STARTS_IN_PROJECT.test(start);
      if (this.isInProject.size >= MAX_KNOWN_SETS) this.isInProject.clear();
      this.isInProject.set(digest, answer);
    }
    return answer;
  }

  private readsOf(item: Item): UndeclaredRead[] {
    if (item.startsWith("./")) return [{ path: item, isListing: false }];
    const facts: Fact[] = JSON.parse(this.store.getBytes(item as Digest)?.toString() ?? "[]");
    return facts
      .filter(([kind, subject]) => /entry|listing|unsettled|tree/.test(kind) && subject.startsWith("."))
      .map(([kind, path]) => ({ path, isListing: /listing|tree/.test(kind) }));
  }
}
