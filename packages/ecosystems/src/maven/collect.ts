// Has Maven resolve the libraries of a manifest into one graph, with one version of each artifact.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Maven } from "./bridge.ts";
import { type Coordinates, extensionSuffix, forMaven, formatCoordinates, keyOf } from "./coordinates.ts";
import { Exclusions, type LibraryRequests } from "./exclusions.ts";
import { DependencyGraph, sortedByKey } from "./graph.ts";
import type { MavenLibrary } from "./libraries.ts";
import type { LockedArtifact, LockedEdge, LockedLibrary } from "./lock-file.ts";
import { isLoggingBackend, LOGGING_BACKENDS } from "./logging-backends.ts";
import type { MavenManifest } from "./manifest.ts";
import type { Written } from "./toml-values.ts";

/** An entry of a POM's dependencies, or of its dependency management. */
export interface PomDependency {
  readonly coordinates: Coordinates;
  readonly scope: string;
  readonly optional: boolean;
  readonly exclusions: readonly string[];
}

export type Requirement = Pick<PomDependency, "coordinates" | "exclusions">;

interface CollectedEdge {
  readonly winner: Coordinates;
  /** Before any relocation. */
  readonly written: Coordinates;
  readonly constraint: string;
  readonly premanaged?: string;
  readonly exclusions: readonly string[];
  readonly scope: string;
}

interface CollectedNode {
  readonly coordinates: Coordinates;
  readonly edges: readonly CollectedEdge[];
  readonly declared: readonly PomDependency[];
  readonly pomProblem?: string;
}

interface Collected {
  readonly roots: readonly CollectedEdge[];
  readonly nodes: readonly CollectedNode[];
}

export interface Resolution {
  /** Its artifacts have no files or repositories yet. */
  readonly graph: DependencyGraph;
  /** Why an artifact's dependencies are unknown, by key. */
  readonly pomProblems: ReadonlyMap<string, string>;
  /** The key that each artifact in `maven.toml` resolved to. */
  readonly listed: ReadonlyMap<Written, string>;
}

export function collect(
  maven: Maven,
  direct: readonly Requirement[],
  managed: Iterable<Requirement>,
  reached: Iterable<Requirement> = [],
): Promise<Collected> {
  const entry = (kind: string, { coordinates, exclusions }: Requirement): string =>
    [kind, forMaven(coordinates), ...exclusions].join(" ");
  const entries = [
    ...direct.map((each) => entry("direct", each)),
    ...[...managed].map((each) => entry("managed", each)),
    ...[...reached].map((each) => entry("reached", each)),
  ];
  return maven.ask("collect", ...entries);
}

/** By key. As in a POM, the first BOM to name an artifact decides. */
export async function readBoms(
  maven: Maven,
  boms: readonly (Coordinates & Partial<Written>)[],
): Promise<Map<string, Requirement>> {
  const managed = new Map<string, Requirement>();
  for (const bom of boms) {
    const entries = await maven.ask<PomDependency[]>("bom", forMaven(bom)).catch((error) => {
      if (!(error instanceof UserError)) throw error;
      const detail = error.diagnostic.detail ?? error.message;
      throw new UserError(`cannot read the BOM ${bom.group}:${bom.name}:${bom.version}`, { place: bom.place, detail });
    });
    for (const entry of entries)
      if (!managed.has(keyOf(entry.coordinates))) managed.set(keyOf(entry.coordinates), entry);
  }
  return managed;
}

export async function resolveGraph(maven: Maven, manifest: MavenManifest): Promise<Resolution> {
  const managed = await readBoms(maven, manifest.boms);
  const pins = new Map(manifest.pins.map((pin) => [keyOf(pin), pin.version]));
  for (const pin of manifest.pins)
    managed.set(keyOf(pin), { exclusions: [], ...managed.get(keyOf(pin)), coordinates: pin });

  const direct = new Map<Written, Requirement>();
  for (const library of manifest.libraries) {
    for (const written of library.artifacts) {
      const entry = managed.get(keyOf(written));
      const version = pins.get(keyOf(written)) ?? (written.version || entry?.coordinates.version);
      if (!version) throw lacksVersion(written, managed);
      const exclusions = [...exclusionsOf(library, written, manifest), ...(entry?.exclusions ?? [])];
      direct.set(written, { coordinates: { ...written, version }, exclusions });
    }
  }

  // Maven keeps one path to each artifact, with that path's exclusions. Repeat with the other paths until none misses a
  // dependency.
  const otherPaths = new Map<string, Requirement>();
  for (;;) {
    const { roots, nodes } = await collect(maven, [...direct.values()], managed.values(), otherPaths.values());
    const listed = new Map([...direct].map(([written, asked]) => [written, rootEdge(roots, written, asked)]));
    const libraries = manifest.libraries.map(
      ({ target, artifacts, internal }): LockedLibrary => ({
        target,
        dependencies: artifacts.flatMap((written) => listed.get(written) ?? []),
        internal,
      }),
    );
    const count = otherPaths.size;
    for (const path of pathsMissingDependencies(libraries, nodes))
      otherPaths.set(`${keyOf(path.coordinates)} ${path.exclusions}`, path);
    if (otherPaths.size > count) continue;
    const keys = new Map([...listed].map(([written, { artifact }]) => [written, artifact]));
    const shallow = manifest.libraries.flatMap(({ transitive, artifacts }) => (transitive ? [] : artifacts));
    return {
      graph: lockGraph(libraries, nodes, manifest.directory, new Set(shallow.map((each) => keys.get(each)))),
      pomProblems: new Map(
        nodes.flatMap((node) => (node.pomProblem ? [[keyOf(node.coordinates), node.pomProblem]] : [])),
      ),
      listed: keys,
    };
  }
}

function rootEdge(
  roots: readonly CollectedEdge[],
  written: Written,
  { coordinates: { version }, exclusions }: Requirement,
): LockedEdge {
  const candidates = roots.filter((edge) => keyOf(edge.written) === keyOf(written));
  const found = candidates.find((edge) => [edge.written.version, edge.constraint].includes(version)) ?? candidates[0];
  if (!found) throw new UserError(`no release matches ${formatCoordinates(written)}`, { place: written.place });
  return lockEdge({
    ...found,
    exclusions,
    premanaged: written.version === version ? undefined : written.version || undefined,
  });
}

/** The paths that need a dependency which Maven left out, each as an artifact and the exclusions in force there. */
function pathsMissingDependencies(
  libraries: readonly LibraryRequests[],
  nodes: readonly CollectedNode[],
): Requirement[] {
  const lacking = new Map<LockedEdge, Coordinates>();
  const edges = new Map<string, LockedEdge[]>();
  for (const node of nodes) {
    const absent = leftOut(node)
      .filter(({ optional, scope }) => !optional && scope !== "system")
      .map(({ coordinates, exclusions }) => ({ artifact: keyOf(coordinates), asked: coordinates.version, exclusions }));
    for (const edge of absent) lacking.set(edge, node.coordinates);
    edges.set(keyOf(node.coordinates), [...node.edges.map(lockEdge), ...absent]);
  }
  return new Exclusions((key) => edges.get(key) ?? []).walk(libraries).flatMap(({ edge, exclusions }) => {
    const coordinates = lacking.get(edge);
    return coordinates ? [{ coordinates, exclusions }] : [];
  });
}

/** Keeps only the artifacts that some path needs, and the exclusions that still have an effect. */
function lockGraph(
  libraries: readonly LockedLibrary[],
  nodes: readonly CollectedNode[],
  directory: string,
  shallow: ReadonlySet<string | undefined>,
): DependencyGraph {
  const locked = new Map(nodes.flatMap(({ edges }) => edges.map((edge) => [edge, lockEdge(edge)] as const)));
  const edgesOf = new Map(
    nodes.map((node) => [keyOf(node.coordinates), node.edges.flatMap((edge) => locked.get(edge) ?? [])]),
  );
  const asks = new Exclusions((key) => edgesOf.get(key) ?? []).walk(libraries);
  const [wantedEdges, wantedKeys] = [
    new Set<LockedEdge | undefined>(asks.map(({ edge }) => edge)),
    new Set(asks.map(({ edge }) => edge.artifact)),
  ];
  const artifacts = new Map<string, LockedArtifact>();
  for (const node of nodes) {
    const key = keyOf(node.coordinates);
    const edges = node.edges.filter((edge) => wantedEdges.has(locked.get(edge)));
    if (wantedKeys.has(key)) artifacts.set(key, lockArtifact({ ...node, edges }, directory, shallow.has(key)));
  }

  const remaining = new Exclusions((key) => artifacts.get(key)?.dependencies ?? []);
  const trimmed = <Owner extends LibraryRequests>(owner: Owner): Owner => ({
    ...owner,
    dependencies: owner.dependencies.map((edge) => {
      const exclusions = remaining.after(edge);
      return { ...edge, exclusions: exclusions.length > 0 ? exclusions : undefined };
    }),
  });
  return new DependencyGraph({
    libraries: libraries.map(trimmed),
    artifacts: Object.fromEntries(sortedByKey(artifacts).map(([key, artifact]) => [key, trimmed(artifact)])),
  });
}

function exclusionsOf(library: MavenLibrary, artifact: Coordinates, manifest: MavenManifest): string[] {
  if (!library.transitive) return ["*:*"];
  const keepsBackends = library.loggingBackends ?? isLoggingBackend(artifact);
  return [...manifest.exclude, ...library.exclude, ...(keepsBackends ? [] : LOGGING_BACKENDS)];
}

function lacksVersion(written: Written, managed: ReadonlyMap<string, Requirement>): UserError {
  return new UserError(`${keyOf(written)} has no version, and no BOM or pin gives one`, {
    place: written.place,
    remedy: didYouMean(keyOf(written), managed.keys()) ?? "add `:VERSION`, or list its BOM in `boms`",
  });
}

function lockEdge({ winner, written, constraint, premanaged, scope, exclusions }: CollectedEdge): LockedEdge {
  const asked = (premanaged ?? constraint).replaceAll(" ", "");
  return {
    artifact: keyOf(winner),
    asked,
    managed: premanaged === undefined || premanaged === constraint ? undefined : constraint,
    relocatedFrom: keyOf(written) === keyOf(winner) ? undefined : formatCoordinates(written),
    runtime: scope === "runtime" || undefined,
    exclusions,
  };
}

/** The POM's compile and runtime dependencies that have no edge in the graph. */
function leftOut({ declared, edges }: CollectedNode): PomDependency[] {
  const kept = new Set(edges.map(({ written }) => keyOf(written)));
  return declared.filter(
    (each) => ["", "compile", "runtime", "system"].includes(each.scope) && !kept.has(keyOf(each.coordinates)),
  );
}

function lockArtifact(node: CollectedNode, directory: string, isShallow: boolean): LockedArtifact {
  const { coordinates, edges } = node;
  const { group, name, classifier, extension, version } = coordinates;
  // A range has an edge for each version in it.
  const kept = new Map(edges.map((edge) => [keyOf(edge.written), edge]));
  const omitted = leftOut(node).map((each) => ({
    coordinates: formatCoordinates(each.coordinates),
    reason: whyOmitted(each, isShallow),
  }));
  return {
    version,
    target: `//${directory}/${group}:${name}${classifier && `~${classifier}`}${extensionSuffix(extension)}`,
    repositories: [],
    dependencies: [...kept.values()].filter(({ winner }) => keyOf(winner) !== keyOf(coordinates)).map(lockEdge),
    omitted: omitted.length > 0 ? omitted : undefined,
  };
}

function whyOmitted({ optional, scope, coordinates }: PomDependency, isShallow: boolean): string {
  if (optional) return "optional";
  if (scope === "system") return "a file of the machine";
  if (isShallow) return "not transitive";
  return isLoggingBackend(coordinates) ? "logging back end" : "excluded";
}
