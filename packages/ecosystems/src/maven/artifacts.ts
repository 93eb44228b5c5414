// Has Maven fetch the jars and sources of a resolved graph, and records their checksums.

import { readFileSync } from "node:fs";
import type { Diagnostic } from "@bk/diagnostics";
import type { CommandHost } from "../hooks.ts";
import type { Maven } from "./bridge.ts";
import type { Resolution } from "./collect.ts";
import { type Coordinates, forMaven, formatCoordinates, sourcesOf } from "./coordinates.ts";
import { findDuplicateClasses } from "./duplicates.ts";
import { checksum } from "./local-files.ts";
import type { LockedArtifact, LockedFile } from "./lock-file.ts";
import type { MavenManifest } from "./manifest.ts";
import { placeOfCulprit, refuse } from "./policy.ts";
import type { Written } from "./toml-values.ts";

/** It has neither `path` nor `failure` if no repository has the file. */
export interface Fetched {
  readonly path?: string;
  /** Of a snapshot, the build that was found. */
  readonly version?: string;
  readonly classes?: readonly string[];
  readonly failure?: string;
}

interface Wanted {
  readonly coordinates: Coordinates;
  readonly repositories: readonly string[];
}

interface WantedPart extends Wanted {
  readonly key: string;
  readonly part: "file" | "sources";
  readonly isRequired: boolean;
}

export interface FetchedArtifacts {
  readonly artifacts: Record<string, LockedArtifact>;
  /** Where each file lies on this machine, by SHA-256. */
  readonly paths: ReadonlyMap<string, string>;
}

export function fetchAll(maven: Maven, wanted: readonly Wanted[]): Promise<Fetched[]> {
  return maven.ask("fetch", ...wanted.map((each) => [forMaven(each.coordinates), ...each.repositories].join(" ")));
}

export async function fetchArtifacts(
  maven: Maven,
  manifest: MavenManifest,
  resolution: Resolution,
): Promise<FetchedArtifacts> {
  const { graph, pomProblems } = resolution;
  const repositories = repositoriesByKey(manifest, resolution);
  const wanted = graph.keys.flatMap((key) => partsOf(key, repositories.get(key) ?? [], manifest, resolution));
  const paths = new Map<string, string>();
  const classes = new Map<string, readonly string[]>();
  const files = new Map<string, LockedFile>();
  const refusals = new Map<string, Diagnostic>();
  for (const [index, { path, version, classes: entries = [], failure }] of (await fetchAll(maven, wanted)).entries()) {
    const { key, part, isRequired } = wanted[index];
    const coordinates = formatCoordinates({ ...wanted[index].coordinates, ...(version && { version }) });
    if (path) {
      const bytes = readFileSync(path);
      const sha256 = checksum(bytes);
      paths.set(sha256, path);
      files.set(`${key} ${part}`, { coordinates, sha256, size: bytes.length });
      if (part === "file") classes.set(key, entries);
    } else if ((failure || isRequired) && !refusals.has(key)) {
      refusals.set(key, {
        message: failure ? `cannot fetch ${coordinates}` : notFound(wanted[index]),
        place: placeOfCulprit(manifest, graph, key),
        remedy: failure ? undefined : remedyForAbsence(part, pomProblems.has(key)),
        detail: [graph.showPathTo(key), ...(failure ? [failure] : [])].join("\n"),
      });
    }
  }
  refuse(maven.client, [...refusals.values()]);
  refuse(maven.client, findDuplicateClasses(manifest, graph, classes));
  warnOfGaps(maven.client, resolution);

  const artifacts = graph.keys.map((key): [string, LockedArtifact] => {
    const { version, target, dependencies, omitted } = graph.artifact(key);
    const file = graph.coordinates(key).extension === "pom" ? undefined : files.get(`${key} file`);
    const sources = files.get(`${key} sources`);
    return [key, { version, target, repositories: repositories.get(key) ?? [], file, sources, dependencies, omitted }];
  });
  return { artifacts: Object.fromEntries(artifacts), paths };
}

export function notFound({ coordinates, repositories }: Wanted): string {
  return `${formatCoordinates(coordinates)} is not in ${repositories.join(" or ") || "any repository"}`;
}

function remedyForAbsence(part: WantedPart["part"], lacksPom: boolean): string {
  if (part === "sources") return "correct the library's `srcs`";
  if (lacksPom) return "check its name and version, or add its repository to [repositories]";
  return "its POM is there: it may need a classifier or an extension, such as `@pom`, or belong in `boms`";
}

function warnOfGaps(client: CommandHost, { graph, pomProblems }: Resolution): void {
  for (const key of graph.keys) {
    const [name, detail, problem] = [graph.show(key), graph.showPathTo(key), pomProblems.get(key)];
    if (problem) client.warn({ message: `the dependencies of ${name} are unknown: ${problem}`, detail });
    if (!["jar", "pom"].includes(graph.coordinates(key).extension)) {
      client.warn({ message: `${name} is not a jar, so it gets a target but is on no class path`, detail });
    }
  }
}

/** The repositories to try, not the one that served the file: a mirror hides that, and must not affect the lock. */
function repositoriesByKey(manifest: MavenManifest, { graph }: Resolution): Map<string, string[]> {
  const general = manifest.repositories.map(({ id }) => id);
  const byKey = new Map(graph.keys.map((key) => [key, general]));
  const named = manifest.libraries.flatMap(({ repo }, index) =>
    repo ? [{ id: repo.id, edges: graph.lock.libraries[index].dependencies }] : [],
  );
  for (const { id, edges } of named) {
    for (const key of graph.reachedBy(edges)) byKey.set(key, [...new Set([...(byKey.get(key) ?? []), id])]);
  }
  for (const { id, edges } of named) for (const { artifact } of edges) byKey.set(artifact, [id]);
  return byKey;
}

function partsOf(
  key: string,
  repositories: string[],
  manifest: MavenManifest,
  { graph, listed }: Resolution,
): WantedPart[] {
  const coordinates = graph.coordinates(key);
  const file: WantedPart = { key, part: "file", coordinates, repositories, isRequired: true };
  if (coordinates.extension !== "jar") return [file];
  const isThis = (written: Written): boolean => listed.get(written) === key;
  const library = manifest.libraries.find(({ srcs, artifacts }) => srcs && artifacts.some(isThis));
  const other = library?.srcs?.[library.artifacts.findIndex(isThis)];
  if (other) return [file, { ...file, part: "sources", coordinates: other.classifier ? other : sourcesOf(other) }];
  if (library || !manifest.sources) return [file];
  return [file, { ...file, part: "sources", coordinates: sourcesOf(coordinates), isRequired: false }];
}
