// Walks the dependency graph of a lock, finished or not.

import { type Coordinates, coordinatesOf, formatCoordinates } from "./coordinates.ts";
import { type Ask, Exclusions } from "./exclusions.ts";
import type { LockedArtifact, LockedEdge, MavenLock } from "./lock-file.ts";

export class DependencyGraph {
  readonly exclusions = new Exclusions((key) => this.artifact(key).dependencies);
  /** The incoming edges of each artifact. The first lies on a shortest path to it. */
  private readonly asks = new Map<string, Ask[]>();

  constructor(readonly lock: Pick<MavenLock, "libraries" | "artifacts">) {
    for (const ask of this.exclusions.walk(lock.libraries)) {
      const known = this.asksFor(ask.edge.artifact);
      if (!known.some(({ edge }) => edge === ask.edge)) this.asks.set(ask.edge.artifact, [...known, ask]);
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

  /** A shortest path from a library. */
  pathTo(asker: string): string[] {
    return [...(this.asksFor(asker)[0]?.path ?? []), asker];
  }

  showPathTo(asker: string): string {
    return this.showPath(this.pathTo(asker));
  }

  showAsk({ path, edge }: Ask): string {
    return `${this.showPath(path)} -> ${this.showEdge(edge)}`;
  }

  private showPath(path: readonly string[]): string {
    return `  ${path.map((step) => this.show(step)).join(" -> ")}`;
  }

  /** What was asked for, and what became of it. */
  showEdge(edge: LockedEdge, afterWinner = ""): string {
    const asked = edge.relocatedFrom ?? formatCoordinates(coordinatesOf(edge.artifact, edge.asked));
    const notes = this.notesOn(edge, afterWinner);
    return notes.length > 0 ? `${asked} (${notes.join("; ")})` : asked;
  }

  notesOn(edge: LockedEdge, afterWinner = ""): string[] {
    const { artifact, asked, managed, relocatedFrom, runtime, exclusions } = edge;
    const { version } = this.artifact(artifact);
    return [
      ...(relocatedFrom ? [`moved to ${formatCoordinates(coordinatesOf(artifact, asked))}`] : []),
      ...(managed ? [`a BOM or pin makes it ${managed}`] : []),
      ...(this.hasLost(edge) ? [`${version} wins${afterWinner}`] : []),
      ...(runtime ? ["runtime"] : []),
      ...(exclusions ? [`without ${exclusions.join(", ")}`] : []),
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
    return new Set(this.exclusions.walk([{ target: "", dependencies: edges }]).map(({ edge }) => edge.artifact));
  }
}

export function isLibrary(asker: string): boolean {
  return asker.startsWith("//");
}

export function sortedByKey<T>(entries: Iterable<readonly [string, T]>): (readonly [string, T])[] {
  return [...entries].sort(([a], [b]) => (a < b ? -1 : 1));
}
