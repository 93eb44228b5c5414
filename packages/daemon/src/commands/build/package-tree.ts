// `//...` as a tree of nodes by directory: a no-op reads one node, and an edit re-checks only the way down to it.

import type { TopLevelOptions } from "../../configuration/configurator.ts";
import type { Skipped } from "../../configuration/targets/skipping.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { sameItems } from "../../general/collections.ts";
import type { Family, Node } from "../../graph/index.ts";
import type { Loader } from "../../loading/loader.ts";
import type { Plans } from "../../plans/plans.ts";
import type { PackageLabel } from "../../project/labels.ts";
import { gather, type TargetBuilder } from "./target-builder.ts";

export interface TreeServices {
  readonly graph: BuildGraph;
  readonly loader: Loader;
  readonly plans: Plans;
}

/** A node's value is the targets that it skipped. It fails with an `AggregateError`. */
export class PackageTree {
  private readonly packages: Family<PackageLabel, readonly Skipped[]>;
  private readonly directories: Family<PackageLabel, readonly Skipped[]>;

  constructor(
    private readonly services: TreeServices,
    private readonly targets: TargetBuilder,
    private readonly options: TopLevelOptions,
    private readonly modifiers: readonly string[] | undefined,
  ) {
    this.packages = services.graph.family({
      name: "built package",
      pure: false,
      fingerprint: undefined,
      compute: (pkg, ctx) => this.buildPackage(ctx, pkg),
      equals: sameItems,
    });
    this.directories = services.graph.family({
      name: "built directory",
      pure: false,
      fingerprint: undefined,
      compute: (directory, ctx) => this.buildDirectory(ctx, directory),
      equals: sameItems,
    });
  }

  node(kind: "package" | "recursive", pkg: PackageLabel): Node<readonly Skipped[]> {
    return (kind === "package" ? this.packages : this.directories).node(pkg);
  }

  private async buildPackage(ctx: Ctx, pkg: PackageLabel): Promise<readonly Skipped[]> {
    const { failFast } = ctx.session.execution;
    const pattern = { kind: "package", pkg, modifiers: this.modifiers } as const;
    const { targets, skipped, failures } = await ctx.get(this.services.plans.selections.node(pattern, this.options));
    const early = failures.map(({ error }) => error);
    for (const error of early) ctx.session.report(error);
    const nodes = failFast && early.length > 0 ? [] : targets.map(({ label }) => this.targets.node(label));
    const errors = early.concat((await gather(ctx, nodes, failFast)).errors);
    if (errors.length > 0) throw new AggregateError(errors);
    return skipped;
  }

  private async buildDirectory(ctx: Ctx, label: PackageLabel): Promise<readonly Skipped[]> {
    const directory = await ctx.get(this.services.loader.directory(label));
    const own = directory?.isPackage ? [this.packages.node(label)] : [];
    const below = (directory?.subdirectories ?? []).map((child) => this.directories.node(child));
    const { values, errors } = await gather(ctx, own.concat(below), ctx.session.execution.failFast);
    if (errors.length > 0) throw new AggregateError(errors);
    return values.flat();
  }
}
