// `bk maven import`: writes `maven.toml` from what Maven makes of a POM and its modules.

import { existsSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { CommandHost } from "../hooks.ts";
import { type Maven, withMaven } from "./bridge.ts";
import { collect, type PomDependency, type Requirement, readBoms } from "./collect.ts";
import { type Coordinates, formatCoordinates, keyOf, matchesArtifact, parseCoordinates } from "./coordinates.ts";
import { sortedByKey } from "./graph.ts";
import { isLoggingBackend } from "./logging-backends.ts";
import { MANIFEST } from "./manifest.ts";
import { useRepositories } from "./repositories.ts";

interface Module {
  /** `GROUP:NAME`. */
  readonly id: string;
  readonly dependencies: readonly PomDependency[];
  readonly managed: readonly PomDependency[];
  /** The coordinates in the compiler plugin's `annotationProcessorPaths`. */
  readonly processors: readonly string[];
  /** `isOwn` is false for a BOM that is inherited from a parent POM in a repository. */
  readonly boms: readonly { readonly coordinates: string; readonly isOwn: boolean }[];
  readonly repositories: Readonly<Record<string, string>>;
}

interface Imported {
  readonly boms: readonly Coordinates[];
  readonly repositories: readonly (readonly [id: string, url: string])[];
  readonly pins: readonly Coordinates[];
  readonly libraries: readonly (Requirement & { readonly note: string })[];
}

const JUNIT_COMMONS = "org.junit.platform:junit-platform-commons";
/** Maven's Surefire adds it by itself. */
const JUNIT_LAUNCHER = "org.junit.platform:junit-platform-launcher";

const quote = JSON.stringify;

export async function importPom(client: CommandHost, written: string, toStdout: boolean): Promise<void> {
  const root = client.projectRoot();
  const path = resolve(client.workingDirectory(), written);
  const pom = statSync(path, { throwIfNoEntry: false })?.isDirectory() ? join(path, "pom.xml") : path;
  if (!existsSync(pom)) throw new UserError(`${pom} does not exist`);
  if (!toStdout && existsSync(join(root, MANIFEST))) {
    throw new UserError(`${MANIFEST} exists already`, { remedy: "add `--stdout`, and merge what it prints" });
  }
  const imported = await withMaven(client, root, (maven) => readProject(maven, pom));
  const text = formatManifest(imported);
  if (toStdout) return client.printLine(text);
  writeFileSync(join(root, MANIFEST), `${text}\n`, { flag: "wx" });
  client.printNote(`Wrote ${MANIFEST} with ${countOf(imported.libraries.length, "artifact")}\nNext: bk maven lock`);
}

async function readProject(maven: Maven, pom: string): Promise<Imported> {
  const modules = await maven.ask<Module[]>("project", pom);
  const isForeign = (coordinates: Coordinates): boolean => !modules.some(({ id }) => matchesArtifact(id, coordinates));
  const declared = modules.flatMap((module) => module.dependencies).filter((each) => isForeign(each.coordinates));
  for (const { coordinates } of declared.filter(({ scope }) => scope === "system")) {
    maven.client.warn({
      message: `${keyOf(coordinates)} has the scope system, and is left out`,
      remedy: "write a `prebuilt_jar` for it",
    });
  }
  for (const coordinates of new Set(modules.flatMap((module) => module.processors))) {
    maven.client.warn({
      message: `the annotation processor ${coordinates} is left out, since a POM does not name its class`,
      remedy: `add NAME = { artifacts = ${quote(coordinates)}, processor = "CLASS" } to [libraries]`,
    });
  }
  const direct = await mergeVersions(
    maven,
    declared.filter(({ scope }) => scope !== "system"),
  );
  const repositories = [...new Map(modules.flatMap((module) => Object.entries(module.repositories)))];
  const known = repositories.map(([id, url]) => ({ id, url }));
  await useRepositories(maven, known.some(({ id }) => id === "central") ? known : [...known, { id: "central" }]);

  // A parent may manage thousands of artifacts. Only those in use need a BOM or a pin.
  const managed = modules.flatMap((module) => module.managed);
  const { nodes } = await collect(maven, [...direct.values()], managed);
  const broughtIn = new Set(nodes.flatMap(({ edges }) => edges.map((edge) => keyOf(edge.written))));
  const boms: Coordinates[] = [];
  for (const { coordinates, isOwn } of modules.flatMap((module) => module.boms)) {
    const bom = parseCoordinates(`${coordinates}@pom`);
    if (!isForeign(bom) || boms.some((other) => keyOf(other) === keyOf(bom))) continue;
    const keys = [...(await readBoms(maven, [bom])).keys()];
    if (isOwn || keys.some((key) => broughtIn.has(key) || direct.has(key))) boms.push(bom);
  }
  const fromBoms = await readBoms(maven, boms);
  const isFromBom = (each: Coordinates): boolean => fromBoms.get(keyOf(each))?.coordinates.version === each.version;
  const pins = new Map(
    managed
      .map(
        ({ coordinates }) => [keyOf(coordinates), direct.get(keyOf(coordinates))?.coordinates ?? coordinates] as const,
      )
      .filter(([key, coordinates]) => broughtIn.has(key) && !isFromBom(coordinates)),
  );
  // Maven brings in logging back ends transitively. bk excludes them, so list them rather than drop them silently.
  const backends = nodes
    .filter(({ coordinates }) => isLoggingBackend(coordinates) && !direct.has(keyOf(coordinates)))
    .map(({ coordinates }) => ({ coordinates, exclusions: [], note: "for logging: add it to your binaries" }));
  const launchers = nodes
    .filter(({ coordinates }) => keyOf(coordinates) === JUNIT_COMMONS && !direct.has(JUNIT_LAUNCHER))
    .map(({ coordinates: { version } }) => ({
      coordinates: parseCoordinates(`${JUNIT_LAUNCHER}:${version}`),
      exclusions: [],
      note: "runs JUnit 5: add it to your tests",
    }));
  const listed = [...direct.values()].map((each) => ({ ...each, note: each.scope === "compile" ? "" : each.scope }));
  const libraries = [...listed, ...backends, ...launchers].map(({ coordinates, ...rest }) => {
    const isManaged = isFromBom(coordinates) || pins.has(keyOf(coordinates));
    return { ...rest, coordinates: isManaged ? { ...coordinates, version: "" } : coordinates };
  });
  const sortedPins = sortedByKey(pins).map(([, pin]) => pin);
  return {
    boms,
    repositories: repositories.map((each) => withoutSecrets(maven.client, each)),
    pins: sortedPins,
    libraries,
  };
}

/** Strips credentials, which a property in the user's settings may have put in the URL: `maven.toml` gets committed. */
function withoutSecrets(client: CommandHost, [id, url]: readonly [string, string]): [string, string] {
  const bare = url.replace(/(?<=:\/\/)[^/]*@|\?.*/gs, "");
  if (bare !== url) {
    client.warn({
      message: `the URL of the repository \`${id}\` has credentials or a query, which are left out`,
      remedy: "put them in a <server> of ~/.m2/settings.xml, under the repository's id",
    });
  }
  return [id, bare];
}

/** By key. Where modules disagree, the highest version is taken. */
async function mergeVersions(maven: Maven, declared: readonly PomDependency[]): Promise<Map<string, PomDependency>> {
  const merged = new Map<string, PomDependency>();
  for (const dependency of declared) {
    const { version } = dependency.coordinates;
    const known = merged.get(keyOf(dependency.coordinates))?.coordinates.version;
    const isHigher =
      known === undefined || (!/^[[(]/.test(known) && (await maven.ask("holds", `(${known},)`, version)));
    if (isHigher) merged.set(keyOf(dependency.coordinates), dependency);
  }
  return merged;
}

function formatManifest({ boms, repositories, pins, libraries }: Imported): string {
  const list = (items: readonly string[]): string => `[${items.map((item) => quote(item)).join(", ")}]`;
  const key = (name: string): string => (/^[\w-]+$/.test(name) ? name : quote(name));
  const table = (name: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? [[`[${name}]`, ...lines].join("\n")] : [];
  const bomLines = boms.map(({ group, name, version }) => `  ${quote(`${group}:${name}:${version}`)},\n`);
  const shortNames = libraries.map(({ coordinates: { name, classifier } }) => name + (classifier && `-${classifier}`));
  const libraryLines = libraries.map(({ coordinates, exclusions, note }, index) => {
    const short = shortNames[index];
    const isAmbiguous = shortNames.indexOf(short) !== shortNames.lastIndexOf(short);
    const name = isAmbiguous ? keyOf(coordinates).replaceAll(":", "-") : short;
    const artifact = quote(formatCoordinates(coordinates));
    const value = exclusions.length > 0 ? `{ artifacts = ${artifact}, exclude = ${list(exclusions)} }` : artifact;
    return `${key(name)} = ${value}${note && ` # ${note}`}`;
  });
  return [
    "# Third-party Java libraries. Run `bk maven lock` after each change.",
    ...(boms.length > 0 ? [`boms = [\n${bomLines.join("")}]`] : []),
    ...table(
      "repositories",
      repositories.map(([id, url]) => `${key(id)} = ${quote(url)}`),
    ),
    ...table(
      "pins",
      pins.map((pin) => `${quote(keyOf(pin))} = ${quote(pin.version)}`),
    ),
    ...table("libraries", libraryLines),
  ].join("\n\n");
}
