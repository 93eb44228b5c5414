// Reads `maven.toml`, apart from its libraries.

import { type Place, UserError } from "@bk/diagnostics";
import { isRange, parseCoordinates } from "./coordinates.ts";
import { type MavenLibrary, readLibraries } from "./libraries.ts";
import { checksum, readText } from "./local-files.ts";
import { type MavenRepositories, readRepositories } from "./repositories.ts";
import {
  readDirectory,
  readExclusions,
  readRelease,
  readTomlValues,
  type TomlValue,
  type Written,
} from "./toml-values.ts";

export const MANIFEST = "maven.toml";

export interface Ban {
  /** `GROUP:NAME`, with wildcards. */
  readonly pattern: string;
  /** A range, or a version with wildcards. */
  readonly versions: string;
  readonly reason: string | undefined;
  readonly place: Place;
}

export interface MavenManifest {
  readonly directory: string;
  readonly buildFile: string;
  readonly majorConflicts: "warn" | "error";
  readonly repositories: MavenRepositories;
  readonly boms: readonly Written[];
  readonly pins: readonly Written[];
  readonly exclude: readonly string[];
  readonly banned: readonly Ban[];
  readonly allowDuplicateClasses: readonly string[];
  readonly jars: "download" | "checked-in";
  readonly sources: boolean;
  readonly libraries: readonly MavenLibrary[];
}

const MANIFEST_KEYS = [
  "directory",
  "build_file",
  "jars",
  "transitive",
  "sources",
  "major_conflicts",
  "boms",
  "exclude",
  "banned",
  "allow_duplicate_classes",
  "repositories",
  "pins",
  "libraries",
] as const;

export function readManifest(root: string): MavenManifest {
  const text = readText(root, MANIFEST);
  if (text !== undefined) return parseManifest(text);
  throw new UserError(`there is no ${MANIFEST} in ${root}`, {
    remedy: 'write one with a [libraries] table of NAME = "GROUP:NAME:VERSION", or run `bk maven import pom.xml`',
  });
}

export function parseManifest(text: string): MavenManifest {
  const fields = readTomlValues(MANIFEST, text).fields(MANIFEST_KEYS, undefined, ({ name }) =>
    name === "dependencies" ? "did you mean `libraries`?" : undefined,
  );
  for (const table of [fields.repositories, fields.pins, fields.libraries]) refuseStraySettings(table);
  const directory = fields.directory ? readDirectory(fields.directory) : "third-party/java";
  const repositories = readRepositories(fields.repositories);
  const transitive = fields.transitive?.boolean() ?? true;
  return {
    directory,
    buildFile: fields.build_file ? readFileName(fields.build_file) : "BUCK",
    jars: fields.jars?.choice(["download", "checked-in"]) ?? "download",
    sources: fields.sources?.boolean() ?? true,
    majorConflicts: fields.major_conflicts?.choice(["warn", "error"]) ?? "warn",
    repositories,
    boms: fields.boms?.list().map((bom) => readRelease(bom, "pom")) ?? [],
    pins: fields.pins?.entries().map(readPin) ?? [],
    exclude: readExclusions(fields.exclude),
    banned: readBans(fields.banned),
    allowDuplicateClasses: fields.allow_duplicate_classes?.list().map((pattern) => pattern.string()) ?? [],
    libraries: readLibraries(fields.libraries, { directory, repositories, transitive }),
  };
}

/** Hashes the parsed manifest, so comments, layout and the order of libraries do not matter. */
export function digestManifest(manifest: MavenManifest): string {
  return checksum(JSON.stringify(manifest, (key, value) => (key === "place" ? undefined : value)));
}

/** In TOML, a line added at the end of the file belongs to the last table. */
function refuseStraySettings(table: TomlValue | undefined): void {
  for (const { name, keyPlace } of table?.entries() ?? []) {
    if (!MANIFEST_KEYS.some((key) => key === name)) continue;
    throw new UserError(`\`${name}\` is a setting of the whole file, but stands in [${table?.name}]`, {
      place: keyPlace,
      remedy: "move it above the first table",
    });
  }
}

function readFileName(value: TomlValue): string {
  if (/^\w[\w.-]*$/.test(value.string())) return value.string();
  throw value.error(`\`${value.string()}\` is not a plain file name`);
}

function readPin(value: TomlValue): Written {
  if (!value.name.includes(":")) throw value.error('a pin has the form "GROUP:NAME" = "VERSION"');
  const [key, extension] = value.name.split("@");
  const text = `${key}:${value.string()}${extension ? `@${extension}` : ""}`;
  const coordinates = parseCoordinates(text, value.keyPlace);
  if (coordinates.version === "" || isRange(coordinates.version)) {
    throw value.error(`a pin is one version, and \`${coordinates.version}\` is not`);
  }
  return { ...coordinates, place: value.place };
}

/** A list of patterns, or a table of reasons by pattern. */
function readBans(value: TomlValue | undefined): Ban[] {
  if (value?.content instanceof Map) return value.entries().map((ban) => readBan(ban.name, ban.keyPlace, ban.string()));
  return value?.list().map((ban) => readBan(ban.string(), ban.place)) ?? [];
}

function readBan(text: string, place: Place, reason?: string): Ban {
  const [, pattern, written = "*"] = /^([\w.*+~-]+:[\w.*+~-]+)(?::([^:]+))?$/.exec(text) ?? [];
  const versions = written.replaceAll(" ", "");
  if (pattern && (isRange(versions) || /^[\w.*+~-]+$/.test(versions))) return { pattern, versions, reason, place };
  throw new UserError(`\`${text}\` is not of the form GROUP:NAME[:VERSIONS]`, {
    place,
    remedy: "write it like `log4j:log4j`, `org.evil:*` or `org.example:lib:(,2.17)`",
  });
}
