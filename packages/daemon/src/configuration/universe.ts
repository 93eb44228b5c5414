// The configured targets that some roots depend on, in which `--target-universe` looks patterns up.

import type { Ctx } from "../events/invocation.ts";
import { remember } from "../general/collections.ts";
import type { Node } from "../graph/index.ts";
import { comparePackages, type PackageLabel } from "../project/labels.ts";
import { type CommandLinePattern, patternMatches } from "../project/patterns.ts";
import { type ConfiguredLabel, compareConfigured } from "./labels.ts";
import type { Configuration } from "./platforms/configuration.ts";
import type { ConfiguredNode, MaybeCompatible } from "./targets/node.ts";

export class Universe {
  private readonly byPackage = new Map<PackageLabel, ConfiguredNode[]>();

  private constructor(readonly nodes: ReadonlyMap<ConfiguredLabel, ConfiguredNode>) {
    for (const node of nodes.values()) remember(this.byPackage, node.label.target.pkg, () => []).push(node);
  }

  static async of(
    ctx: Ctx,
    roots: readonly ConfiguredLabel[],
    nodeOf: (label: ConfiguredLabel) => Node<MaybeCompatible>,
  ): Promise<Universe> {
    const nodes = new Map<ConfiguredLabel, ConfiguredNode>();
    const seen = new Set(roots);
    for (let level = [...seen]; level.length > 0; ) {
      const found = await ctx.getAll(level.map(nodeOf));
      level = [];
      for (const node of found) {
        if (!node.compatible) continue;
        nodes.set(node.label, node);
        for (const dep of node.allDeps()) {
          if (!seen.has(dep)) level.push(dep);
          seen.add(dep);
        }
      }
    }
    return new Universe(nodes);
  }

  /** Sorted by label. */
  match(pattern: CommandLinePattern): ConfiguredNode[] {
    const packages =
      pattern.kind === "recursive"
        ? [...this.byPackage.keys()].filter((pkg) => pattern.pkg.contains(pkg)).sort(comparePackages)
        : [pattern.pkg];
    const matches = ({ label }: ConfiguredNode): boolean =>
      patternMatches(pattern, label.target) &&
      isNamed(label.configuration, pattern.configuration) &&
      isNamed(label.execConfiguration, pattern.execConfiguration);
    return packages.flatMap((pkg) =>
      (this.byPackage.get(pkg) ?? []).filter(matches).sort((a, b) => compareConfigured(a.label, b.label)),
    );
  }
}

/** A pattern may leave out the hash. */
function isNamed(configuration: Configuration | undefined, name: string | undefined): boolean {
  return name === undefined || name === configuration?.text || name === configuration?.name;
}
