// Looks for a stored plan whose reads still hold: in the bundles of this machine, latest first, and then on the server.

import { DiagnosticError } from "@bk/diagnostics";
import type { Analyzer } from "../analysis/analyzer.ts";
import { Owner } from "../analysis/owner.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { type Digest, digestOf } from "../files/digest.ts";
import { andThen } from "../graph/context.ts";
import type { Family, Node } from "../graph/index.ts";
import type { Loader } from "../loading/loader.ts";
import type { PackageLabel } from "../project/labels.ts";
import type { Project } from "../project/project.ts";
import type { Store } from "../store/store.ts";
import type { NameTables } from "./names.ts";
import { ReadChecker, speaksOfConfiguring } from "./reads.ts";
import { type Bundle, parseRow, type SharedShelf, type Shelf } from "./shelf.ts";

export interface FinderSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly loader: Loader;
  readonly analyzer: Analyzer;
  readonly store: Store;
  readonly shared: SharedShelf;
  /** Identifies this build of bk. */
  readonly build: string;
}

/** Where the plans of a package, or of an anonymous target, are filed. */
export interface Home {
  readonly row: string;
  readonly names: NameTables;
}

/** A key whose value includes the answer, as the selection of `//app:` includes that of `//app:server`. */
export interface Wider<K, V> {
  readonly key: K;
  narrow(value: V): V | undefined;
}

export interface Hit {
  readonly bundle: Digest;
  /** True for as long as the value is right. */
  readonly origin: Node<boolean>;
  readonly value: unknown;
  readonly isNarrowed: boolean;
}

export type Found = Hit | undefined | Promise<Hit | undefined>;

interface Search {
  readonly ctx: Ctx;
  readonly kind: string;
  readonly key: unknown;
  readonly wider: Wider<unknown, unknown> | undefined;
  readonly home: Home;
}

export class Finder {
  /** Nothing if `[bk] store_plans` is false. */
  readonly homes: Family<PackageLabel | Owner, Home | undefined>;
  private readonly checker: ReadChecker;

  constructor(
    private readonly setup: FinderSetup,
    private readonly shelf: Shelf,
  ) {
    this.checker = new ReadChecker(setup.graph, setup.project);
    this.homes = setup.graph.family({
      name: "home of plans",
      pure: true,
      compute: (home, ctx) => this.describeHome(ctx, home),
      equals: (a, b) => a?.row === b?.row && a?.names.cells === b?.names.cells,
    });
  }

  find(search: Search): Found {
    const { ctx, home } = search;
    const local = this.shelf.list(home.row);
    return andThen(
      this.searchFrom(0, local, search),
      (hit) => hit ?? this.setup.shared.list(ctx, home.row)?.then((row) => this.searchShared(row, local, search)),
    );
  }

  private describeHome(ctx: Ctx, home: PackageLabel | Owner): Home | undefined {
    const { project, analyzer, build } = this.setup;
    if (project.rootBoolean(ctx, "bk", "store_plans") === false) return undefined;
    const name = home instanceof Owner ? home.anonHash : `${home} ${this.buildFileText(ctx, home)}`;
    return {
      row: digestOf(`${build} ${process.platform} ${process.arch} ${name}`),
      names: { cells: project.cells(ctx), sources: analyzer.services.sources },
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

  private searchFrom(at: number, list: readonly Digest[], search: Search): Found {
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

  private searchIn(bundle: Bundle, { ctx, kind, key, wider: widened, home }: Search): Found {
    const exact = bundle.find(home.row, kind, key);
    const wider = exact ? undefined : widened;
    const record = exact ?? (wider && bundle.find(home.row, kind, wider.key));
    if (!record || (wider && speaksOfConfiguring(record.reads))) return undefined;
    const origin = this.checker.checks.node(record.reads);
    return andThen(ctx.get(origin), (holds) => {
      const stored = holds ? bundle.decode(record.value) : undefined;
      const value = stored !== undefined && wider ? wider.narrow(stored) : stored;
      if (value === undefined) return undefined;
      // A wider value's messages are all from loading, and a target's own plan has those that concern it.
      if (record.reads.speaks && !wider) this.checker.replay(ctx, record.reads);
      return { bundle: bundle.digest, origin, value, isNarrowed: wider !== undefined };
    });
  }
}
