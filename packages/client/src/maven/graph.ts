// Walks the dependencies of a lock, or of one in the making.

import type { LockedArtifact, LockedEdge, MavenLock } from "@bk/protocol/maven-lock.ts";
import { type Coordinates, coordinatesOf, formatCoordinates } from "./coordinates.ts";

/** One library or artifact that asks for another. */
export interface Ask {
  /** A library's target, or an artifact's key. */
  readonly asker: string;
  readonly edge: LockedEdge;
}

export class DependencyGraph {
  /** Breadth first, so each artifact's first ask lies on a shortest path to it. */
  private readonly asks = new Map<string, Ask[]>();

  constructor(readonly lock: Pick<MavenLock, "libraries" | "artifacts">) {
    const pending = lock.libraries.map(({ target, dependencies }) => ({ asker: target, dependencies }));
    for (const { asker, dependencies } of pending) {
      for (const edge of dependencies) {
        const asks = this.asks.get(edge.artifact) ?? [];
        if (asks.length === 0) pending.push({ asker: edge.artifact, ...this.artifact(edge.artifact) });
        asks.push({ asker, edge });
        this.asks.set(edge.artifact, asks);
      }
    }
  }

  get keys(): string[] {
    return Object.keys(this.lock.artifacts);
  }

  artifact(key: string): LockedArtifact {
    return this.lock.artifacts[key];
  }

  coordinates(key: string): Coordinates {
    return coordinatesOf(key, this.artifact(key).version);
  }

  /** Full coordinates for an artifact, and a library as it is. */
  show(asker: string): string {
    return isLibrary(asker) ? asker : formatCoordinates(this.coordinates(asker));
  }

  asksFor(key: string): readonly Ask[] {
    return this.asks.get(key) ?? [];
  }

  /** A shortest one, from a library. */
  pathTo(asker: string): string[] {
    const path = [asker];
    for (let ask = this.asksFor(asker)[0]; ask; ask = this.asksFor(ask.asker)[0]) path.unshift(ask.asker);
    return path;
  }

  showPathTo(asker: string): string {
    const steps = this.pathTo(asker).map((step) => this.show(step));
    return `  ${steps.join(" -> ")}`;
  }

  showAsk({ asker, edge }: Ask): string {
    return `${this.showPathTo(asker)} -> ${this.showEdge(edge)}`;
  }

  /** What was asked for, and what became of it. */
  showEdge(edge: LockedEdge, afterWinner = ""): string {
    const asked = edge.relocatedFrom ?? formatCoordinates(coordinatesOf(edge.artifact, edge.asked));
    const notes = this.notesOn(edge, afterWinner);
    return notes.length > 0 ? `${asked} (${notes.join("; ")})` : asked;
  }

  notesOn(edge: LockedEdge, afterWinner = ""): string[] {
    const { artifact, asked, managed, relocatedFrom, runtime } = edge;
    const { version } = this.artifact(artifact);
    return [
      ...(relocatedFrom ? [`moved to ${formatCoordinates(coordinatesOf(artifact, asked))}`] : []),
      ...(managed ? [`a BOM or pin makes it ${managed}`] : []),
      ...(this.hasLost(edge) ? [`${version} wins${afterWinner}`] : []),
      ...(runtime ? ["runtime"] : []),
    ];
  }

  hasLost({ artifact, asked, managed }: LockedEdge): boolean {
    return (managed ?? asked) !== this.artifact(artifact).version;
  }

  /** There is none if only ranges were asked for. */
  winningAsk(key: string): Ask | undefined {
    return this.asksFor(key).find(({ edge }) => !this.hasLost(edge));
  }

  /** The keys of all that these edges lead to. */
  reachedBy(edges: readonly LockedEdge[]): Set<string> {
    const reached = new Set(edges.map(({ artifact }) => artifact));
    for (const key of reached) for (const { artifact } of this.artifact(key).dependencies) reached.add(artifact);
    return reached;
  }
}

export function isLibrary(asker: string): boolean {
  return asker.startsWith("//");
}

export function sortedByKey<T>(entries: Iterable<readonly [string, T]>): (readonly [string, T])[] {
  return [...entries].sort(([a], [b]) => (a < b ? -1 : 1));
}
