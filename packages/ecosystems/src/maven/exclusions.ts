// Follows dependencies as Maven does: an exclusion holds for all below the edge that has it, and nowhere else.

import type { LockedEdge } from "./lock-file.ts";

/** A library, by its target, with what it asks for. */
export interface LibraryRequests {
  readonly target: string;
  readonly dependencies: readonly LockedEdge[];
}

/** One library or artifact that asks for another. */
export interface Ask {
  /** A library's target, or an artifact's key. */
  readonly asker: string;
  readonly edge: LockedEdge;
  /** From a library to the asker. */
  readonly path: readonly string[];
  /** The exclusions in force at the asker. */
  readonly exclusions: readonly string[];
}

export class Exclusions {
  /** By artifact, every pattern that would exclude something below it. */
  private readonly effective = new Map<string, Set<string>>();

  constructor(private readonly edgesOf: (key: string) => readonly LockedEdge[]) {}

  /** The exclusions in force below the edge, sorted, without those that have no effect there. */
  after(edge: LockedEdge, inherited: readonly string[] = []): string[] {
    const effective = this.effectiveBelow(edge.artifact);
    return [...new Set([...inherited, ...(edge.exclusions ?? [])])].filter((each) => effective.has(each)).sort();
  }

  allowed(key: string, exclusions: readonly string[]): LockedEdge[] {
    return this.edgesOf(key).filter((edge) => !patternsOf(edge).some((pattern) => exclusions.includes(pattern)));
  }

  /** Breadth first. An artifact is visited again only if fewer or other exclusions hold than on each earlier path. */
  walk(starts: readonly LibraryRequests[]): Ask[] {
    const asks = starts.flatMap(({ target, dependencies }) =>
      dependencies.map((edge): Ask => ({ asker: target, edge, path: [target], exclusions: [] })),
    );
    const visits = new Map<string, string[][]>();
    for (const ask of asks) {
      const asker = ask.edge.artifact;
      const exclusions = this.after(ask.edge, ask.exclusions);
      const earlier = visits.get(asker) ?? [];
      if (earlier.some((other) => other.every((pattern) => exclusions.includes(pattern)))) continue;
      visits.set(asker, [...earlier, exclusions]);
      const path = [...ask.path, asker];
      for (const edge of this.allowed(asker, exclusions)) asks.push({ asker, edge, path, exclusions });
    }
    return asks;
  }

  private effectiveBelow(key: string): Set<string> {
    let patterns = this.effective.get(key);
    if (!patterns) {
      const keys = new Set([key]);
      for (const each of keys) for (const { artifact } of this.edgesOf(each)) keys.add(artifact);
      patterns = new Set([...keys].flatMap((each) => this.edgesOf(each).flatMap(patternsOf)));
      this.effective.set(key, patterns);
    }
    return patterns;
  }
}

/** The patterns that would exclude the edge. A relocated artifact matches under both names. */
function patternsOf({ artifact, relocatedFrom }: LockedEdge): string[] {
  return [artifact, ...(relocatedFrom ? [relocatedFrom] : [])].flatMap((text) => {
    const [group, name] = text.split(/[:@]/);
    return [`${group}:${name}`, `${group}:*`, `*:${name}`, "*:*"];
  });
}
