// Builds what is to be published, through `prelude/maven/publish.bxl`, and sorts the built targets into Maven modules,
// each with its files and its POM.

import { spawnSync } from "node:child_process";
import { UserError } from "@bk/diagnostics";
import { type Tag, tag, writeXml } from "@bk/formats/xml.ts";
import { ExitCode } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";
import { type Coordinates, fileNameOf, isRange, isWellFormed, keyOf, sourcesOf } from "../coordinates.ts";
import { sortedByKey } from "../graph.ts";

export type Scope = "compile" | "provided" | "runtime";

export interface BuiltDependency {
  readonly coordinates: string | null;
  readonly hasJar: boolean;
  readonly scope: Scope;
  /** The labels from the published target to this one. */
  readonly path: readonly string[];
}

export interface BuiltTarget {
  readonly label: string;
  readonly coordinates: string;
  readonly kind: "jar" | "zip";
  /** Absolute. Null for a library that only exports its dependencies. */
  readonly file: string | null;
  readonly sources: string | null;
  readonly dependencies: readonly BuiltDependency[];
}

/** Returns an exit code if the build has failed, and said why. */
export function buildTargets(patterns: readonly string[], flags: readonly string[]): BuiltTarget[] | number {
  const script = ["prelude//maven/publish.bxl:main", "--", "--targets", ...patterns];
  // Actions inherit the environment, so keep the credentials out of it.
  const env = {
    ...process.env,
    PUBLISH_REPOSITORY: undefined,
    PUBLISH_USERNAME: undefined,
    PUBLISH_PASSWORD: undefined,
  };
  const { error, status, stdout } = spawnSync(
    process.execPath,
    [packagePath("bin", "bk"), "bxl", ...flags, ...script],
    {
      env,
      encoding: "utf8",
      maxBuffer: Number.POSITIVE_INFINITY,
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  if (error) throw error;
  if (status !== 0) return status ?? ExitCode.interrupted;
  const { targets, unmatched }: { targets: BuiltTarget[]; unmatched: number[] } = JSON.parse(stdout);
  if (unmatched.length === 0) return targets;
  throw new UserError(`\`${patterns[unmatched[0]]}\` names nothing to publish`, {
    remedy: 'give a library, a java_binary or a zip_file `maven_coords = "GROUP:NAME:VERSION"`',
  });
}

/** All that shares a group, a name and a version. */
export interface MavenModule {
  /** Those of the POM. */
  readonly coordinates: Coordinates;
  readonly pom: string;
  readonly files: readonly (readonly [Coordinates, path: string])[];
}

type Member = readonly [Coordinates, BuiltTarget];

export function modulesOf(targets: readonly BuiltTarget[]): MavenModule[] {
  const groups = new Map<string, Member[]>();
  for (const target of targets) {
    const coordinates = readMavenCoords(target.coordinates, target.label, target.file ? target.kind : "pom");
    const key = [coordinates.group, coordinates.name, coordinates.version].join(":");
    groups.set(key, [...(groups.get(key) ?? []), [coordinates, target]]);
  }
  return [...groups.values()].map(moduleOf);
}

/** `maven_coords` has Maven's order of parts, which is not that of `maven.toml`. */
function readMavenCoords(text: string, label: string, usualExtension: string): Coordinates {
  const [group, name = "", ...tail] = text.split(":");
  const version = tail.pop() ?? "";
  const coordinates = { group, name, extension: tail[0] || usualExtension, classifier: tail[1] ?? "", version };
  if (tail.length > 2 || version === "" || isRange(version) || !isWellFormed(coordinates)) {
    throw new UserError(
      `the \`maven_coords\` of ${label} are \`${text}\`, not GROUP:NAME[:EXTENSION[:CLASSIFIER]]:VERSION`,
    );
  }
  if ((coordinates.extension === "pom") === (usualExtension === "pom")) return coordinates;
  const has = usualExtension === "pom" ? "no file but a POM" : `a ${usualExtension}`;
  throw new UserError(
    `${label} has ${has}, so its \`maven_coords\` cannot have the extension \`${coordinates.extension}\``,
  );
}

function moduleOf(members: readonly Member[]): MavenModule {
  const owners = new Map<string, string>();
  const files: [Coordinates, string][] = [];
  const add = (coordinates: Coordinates, label: string, path: string | null): void => {
    const name = fileNameOf(coordinates);
    if (owners.has(name)) {
      throw new UserError(`${owners.get(name)} and ${label} would both be published as ${name}`, {
        remedy: "give one a classifier, as in GROUP:NAME:jar:all:VERSION",
      });
    }
    owners.set(name, label);
    if (path) files.push([coordinates, path]);
  };
  for (const [coordinates, { label, file, sources }] of members) {
    add(coordinates, label, file);
    if (!sources) continue;
    const { classifier } = coordinates;
    const isUsual = classifier === "" || classifier === "tests";
    add({ ...sourcesOf(coordinates), ...(!isUsual && { classifier: `${classifier}-sources` }) }, label, sources);
  }
  const plain = members.filter(([{ classifier }]) => classifier === "");
  const main = plain.find(([, { kind }]) => kind === "jar") ?? plain.at(0);
  const coordinates = { ...members[0][0], classifier: "", extension: "pom" };
  // A classifier has no POM of its own, so without a main artifact the POM must serve them all.
  const described = (main ? [main] : members).map(([, target]) => target);
  return { coordinates, files, pom: writePom(coordinates, main?.[0].extension === "jar" ? "jar" : "pom", described) };
}

function dependenciesOf(targets: readonly BuiltTarget[]): [Coordinates, Scope][] {
  const found = new Map<string, [Coordinates, Scope]>();
  for (const { coordinates: text, hasJar, scope, path } of targets.flatMap(({ dependencies }) => dependencies)) {
    const label = path[path.length - 1];
    if (text === null) {
      // A consumer does not get what is provided, so its POM loses nothing.
      if (scope === "provided") continue;
      throw new UserError(`${path[0]} needs ${label}, which has no \`maven_coords\` for its POM to name`, {
        context: [path.join(" → ")],
        remedy: "give it `maven_coords`, or publish a java_binary, which holds its dependencies",
      });
    }
    const coordinates = readMavenCoords(text, label, hasJar ? "jar" : "pom");
    const [other, otherScope] = found.get(keyOf(coordinates)) ?? [coordinates, scope];
    if (other.version !== coordinates.version) {
      throw new UserError(
        `${path[0]} needs ${keyOf(other)} in two versions, ${other.version} and ${coordinates.version}`,
      );
    }
    // Two scopes together ask for both compiling and running.
    found.set(keyOf(coordinates), [coordinates, otherScope === scope ? scope : "compile"]);
  }
  return sortedByKey(found).map(([, dependency]) => dependency);
}

function writePom(own: Coordinates, packaging: string, targets: readonly BuiltTarget[]): string {
  const fields = (texts: Record<string, string>): Tag[] =>
    Object.entries(texts).flatMap(([name, text]) => (text === "" ? [] : tag(name, {}, text)));
  const identify = ({ group, name, version }: Coordinates): object => ({ groupId: group, artifactId: name, version });
  const dependencies = dependenciesOf(targets).map(([coordinates, scope]) => {
    const { extension, classifier } = coordinates;
    const type = extension === "jar" ? "" : extension;
    return tag("dependency", {}, fields({ ...identify(coordinates), type, classifier, scope }));
  });
  const parts = fields({ modelVersion: "4.0.0", ...identify(own), packaging });
  if (dependencies.length > 0) parts.push(tag("dependencies", {}, dependencies));
  return writeXml(tag("project", { xmlns: "http://maven.apache.org/POM/4.0.0" }, parts));
}
