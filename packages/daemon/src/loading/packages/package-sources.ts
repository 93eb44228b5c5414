// What a build file asks about its package's files. It depends on the answers and not on whole listings, so neither
// it nor a stored plan is disturbed by other files coming and going.

import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { sameItems } from "../../general/collections.ts";
import type { Family } from "../../graph/index.ts";
import { PackageLabel } from "../../project/labels.ts";
import type { SourceAttr } from "../attrs/values.ts";
import { type OnStrayFile, PackageFiles } from "./package-files.ts";
import type { SourceTree } from "./source-tree.ts";

/** Keys are the JSON of a cell, a package's path, and the arguments. */
export class SourceQuestions {
  readonly globs: Family<string, readonly string[]>;
  /** Whether all the paths are files of the package. */
  readonly presence: Family<string, boolean>;

  constructor(
    graph: BuildGraph,
    readonly tree: SourceTree,
  ) {
    const filesOf = (ctx: Ctx, cell: string, path: string): PackageFiles =>
      new PackageFiles(ctx, tree, PackageLabel.of(cell, path));
    this.globs = graph.family({
      name: "glob",
      pure: true,
      compute: (key, ctx) => {
        const [cell, path, include, exclude, seesHidden] = JSON.parse(key);
        return filesOf(ctx, cell, path).glob(include, exclude, seesHidden);
      },
      equals: sameItems,
      fingerprint: (paths) => JSON.stringify(paths),
    });
    this.presence = graph.family({
      name: "named sources",
      pure: true,
      compute: (key, ctx) => {
        const [cell, path, sources] = JSON.parse(key);
        const files = filesOf(ctx, cell, path);
        return (sources as string[]).every((source) => files.isFile(source));
      },
      fingerprint: String,
    });
  }
}

/** For one evaluation of a build file, which must end with `finish`. */
export class PackageSources {
  private readonly recorded: PackageFiles;
  private readonly unrecorded: PackageFiles;
  private readonly globbed = new Set<string>();
  private readonly named = new Set<string>();

  constructor(
    private readonly ctx: Ctx,
    private readonly questions: SourceQuestions,
    private readonly pkg: PackageLabel,
    private readonly onStrayFile: OnStrayFile,
  ) {
    this.recorded = new PackageFiles(ctx, questions.tree, pkg);
    this.unrecorded = new PackageFiles(ctx, questions.tree, pkg);
  }

  glob(include: readonly string[], exclude: readonly string[], seesHidden: boolean): string[] {
    const paths = this.ctx.getSync(this.questions.globs.node(this.keyOf(include, exclude, seesHidden)));
    for (const path of paths) this.globbed.add(path);
    return [...paths];
  }

  /** The packages directly below this one. */
  subPackages(): string[] {
    return this.recorded.subPackages();
  }

  source(path: string, allowDirectory: boolean): SourceAttr {
    if (!this.globbed.has(path) && !this.named.has(path)) {
      const isFile = this.ctx.unrecorded(() => this.unrecorded.isFile(path));
      if (!isFile) return this.recorded.source(path, allowDirectory, this.onStrayFile);
      this.named.add(path);
    }
    return { kind: "source", package: this.pkg, path };
  }

  /** Call it after a failure too: a missing source would have been reported instead. */
  finish(): void {
    if (this.named.size > 0) this.ctx.getSync(this.questions.presence.node(this.keyOf([...this.named])));
  }

  private keyOf(...parts: unknown[]): string {
    return JSON.stringify([this.pkg.cell, this.pkg.path, ...parts]);
  }
}
