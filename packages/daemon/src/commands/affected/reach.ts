// The targets that some roots depend on in any configuration, and how far a change among them reaches.

import type { Ctx } from "../../events/invocation.ts";
import { remember } from "../../general/collections.ts";
import type { SourceAttr } from "../../loading/attrs/values.ts";
import type { Loader } from "../../loading/loader.ts";
import type { Package } from "../../loading/packages/package.ts";
import type { PackageLabel, TargetLabel } from "../../project/labels.ts";

export class Reach {
  /** Nothing for one that fails to load. */
  readonly packages = new Map<PackageLabel, Package | undefined>();
  /** Every target that was reached, be it missing, with those that name it. */
  readonly dependents = new Map<TargetLabel, TargetLabel[]>();
  readonly sources: (readonly [owner: TargetLabel, source: SourceAttr])[] = [];

  static async of(ctx: Ctx, loader: Loader, roots: readonly TargetLabel[]): Promise<Reach> {
    const reach = new Reach();
    const { packages, dependents } = reach;
    for (const root of roots) dependents.set(root, []);
    for (let level = [...dependents.keys()]; level.length > 0; ) {
      const unloaded = [...new Set(level.map(({ pkg }) => pkg))].filter((pkg) => !packages.has(pkg));
      const outcomes = await ctx.settleAll(unloaded.map((pkg) => loader.packageNode(pkg)));
      for (const [index, outcome] of outcomes.entries()) {
        packages.set(unloaded[index], outcome.ok ? outcome.value : undefined);
      }
      level = reach.visit(level);
    }
    return reach;
  }

  /** These, and all that depend on them at any distance. */
  above(changed: Iterable<TargetLabel>): Set<TargetLabel> {
    const found = new Set(changed);
    for (const label of found) for (const dependent of this.dependents.get(label) ?? []) found.add(dependent);
    return found;
  }

  /** Returns the targets that it has met for the first time. */
  private visit(level: readonly TargetLabel[]): TargetLabel[] {
    const next: TargetLabel[] = [];
    for (const from of level) {
      const link = ({ target }: { readonly target: TargetLabel }): void => {
        if (!this.dependents.has(target)) next.push(target);
        remember(this.dependents, target, () => []).push(from);
      };
      this.packages
        .get(from.pkg)
        ?.targets.get(from.name)
        ?.visit({
          source: (source) => this.sources.push([from, source]),
          selectKey: link,
          dep: ({ type, label, via }) => {
            if (type.role !== "label") link(label);
            if (via) link(via);
          },
        });
    }
    return next;
  }
}
