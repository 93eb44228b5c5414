// An artifact needs a target for each set of exclusions that it is reached with: one library may want what another excludes.

import type { DependencyGraph } from "./graph.ts";
import { checksum } from "./local-files.ts";
import type { LockedEdge } from "./lock-file.ts";

export interface ArtifactVariant {
  readonly key: string;
  readonly target: string;
  readonly edges: VariantEdge[];
}

export interface VariantEdge {
  readonly to: ArtifactVariant;
  readonly runtime?: true;
}

export class Variants {
  private readonly byTarget = new Map<string, ArtifactVariant>();
  private readonly reach = new Map<ArtifactVariant, Set<ArtifactVariant>>();

  constructor(private readonly graph: DependencyGraph) {
    for (const key of graph.keys) this.variant(key, []);
    for (const { dependencies } of graph.lock.libraries) this.follow(dependencies);
  }

  get all(): ArtifactVariant[] {
    return [...this.byTarget.values()];
  }

  follow(edges: readonly LockedEdge[], inherited: readonly string[] = []): VariantEdge[] {
    return edges.map((edge) => ({
      to: this.variant(edge.artifact, this.graph.exclusions.after(edge, inherited)),
      runtime: edge.runtime,
    }));
  }

  isOnClassPath(key: string): boolean {
    return ["jar", "pom"].includes(this.graph.coordinates(key).extension);
  }

  /** The members of the variant's dependency cycle, sorted by key. Empty if it is in none. */
  cycleOf(variant: ArtifactVariant): ArtifactVariant[] {
    const members = [...this.reachedFrom(variant)].filter((other) => this.reachedFrom(other).has(variant));
    return members.sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  private variant(key: string, exclusions: readonly string[]): ArtifactVariant {
    const isWhole = exclusions.length === 0 || !this.isOnClassPath(key);
    const suffix = isWhole ? "" : `=without-${checksum(exclusions.join(" ")).slice(0, 8)}`;
    const target = this.graph.artifact(key).target + suffix;
    let variant = this.byTarget.get(target);
    if (!variant) {
      variant = { key, target, edges: [] };
      this.byTarget.set(target, variant);
      const inForce = isWhole ? [] : exclusions;
      variant.edges.push(...this.follow(this.graph.exclusions.allowed(key, inForce), inForce));
    }
    return variant;
  }

  private reachedFrom(variant: ArtifactVariant): Set<ArtifactVariant> {
    let reached = this.reach.get(variant);
    if (!reached) {
      reached = new Set(variant.edges.map(({ to }) => to));
      for (const { edges } of reached) for (const { to } of edges) reached.add(to);
      this.reach.set(variant, reached);
    }
    return reached;
  }
}
