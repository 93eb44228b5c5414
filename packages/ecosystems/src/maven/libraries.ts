// Reads the `[libraries]` of `maven.toml`.

import { posix } from "node:path";
import { type Place, UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { InternalLibrary } from "../hooks.ts";
import { chooseRepository, type MavenRepositories, type MavenRepository } from "./repositories.ts";
import {
  isPackagePath,
  readCoordinates,
  readExclusions,
  readRelease,
  type TomlValue,
  type Written,
} from "./toml-values.ts";

export interface MavenLibrary {
  /** As `//package:name`. */
  readonly target: string;
  readonly place: Place;
  readonly artifacts: readonly Written[];
  /** Further targets that it exports. */
  readonly deps: readonly string[];
  readonly exclude: readonly string[];
  readonly transitive: boolean;
  readonly loggingBackends?: boolean;
  /** One source jar for each artifact, or empty for none. If absent, each artifact's own sources are used. */
  readonly srcs?: readonly Written[];
  readonly repo?: MavenRepository;
  readonly processor?: string;
  readonly processorLibrary?: string;
  readonly internal?: InternalLibrary;
}

interface Defaults {
  readonly directory: string;
  readonly repositories: MavenRepositories;
  readonly transitive: boolean;
}

const EXTERNAL_KEYS = [
  "artifacts",
  "deps",
  "exclude",
  "transitive",
  "logging_backends",
  "srcs",
  "repo",
  "processor",
  "processor_library",
] as const;
const INTERNAL_KEYS = ["jar", "src", "generated_source_path"] as const;
const KEYS = [...EXTERNAL_KEYS, "internal", ...INTERNAL_KEYS] as const;
type Fields = Partial<Record<(typeof KEYS)[number], TomlValue>>;

const ALIASES = new Map<string, (typeof KEYS)[number]>([
  ["artifact", "artifacts"],
  ["processorLibrary", "processor_library"],
  ["generatedSourcePath", "generated_source_path"],
]);
const TARGET_NAME = /^(?!\.+$)[\w.+~@=,-]+$/;
const CLASS_NAME = /^[\p{L}_$][\p{L}\p{N}_$]*(\.[\p{L}_$][\p{L}\p{N}_$]*)*$/u;

/** Sorted, so that their order in the file decides nothing. */
export function readLibraries(table: TomlValue | undefined, defaults: Defaults): MavenLibrary[] {
  const libraries = new Map<string, MavenLibrary>();
  for (const entry of table?.entries() ?? []) {
    const library = readLibrary(entry, defaults);
    const twin = libraries.get(library.target);
    if (twin) throw new UserError(`line ${twin.place.line} declares ${twin.target} too`, { place: library.place });
    libraries.set(library.target, library);
  }
  return [...libraries.values()].sort((a, b) => (a.target < b.target ? -1 : 1));
}

export function splitTarget(target: string): [directory: string, name: string] {
  const [directory, name] = target.slice("//".length).split(":");
  return [directory, name];
}

function readLibrary(entry: TomlValue, { directory, repositories, transitive }: Defaults): MavenLibrary {
  const place = entry.keyPlace;
  const target = parseTarget(entry.name.startsWith("//") ? entry.name : `:${entry.name}`, directory, place);
  const [home] = splitTarget(target);
  const fields: Fields = entry.content instanceof Map ? entry.fields(KEYS, ALIASES, explainKey) : { artifacts: entry };
  const isInternal = fields.internal?.boolean() ?? false;
  for (const key of isInternal ? EXTERNAL_KEYS : INTERNAL_KEYS) {
    const message = `\`${fields[key]?.name}\` is ${isInternal ? "not" : "only"} for a library with \`internal = true\``;
    if (fields[key]) throw new UserError(message, { place: fields[key].keyPlace });
  }
  const artifacts = fields.artifacts?.list().map(readCoordinates) ?? [];
  const deps = fields.deps?.list().map((dep) => readDep(dep, home, directory)) ?? [];
  if (!isInternal && artifacts.length + deps.length === 0) {
    throw new UserError(`the library \`${entry.name}\` has no \`artifacts\``, { place });
  }
  return {
    target,
    place,
    artifacts,
    deps,
    exclude: readExclusions(fields.exclude),
    transitive: fields.transitive?.boolean() ?? transitive,
    loggingBackends: fields.logging_backends?.boolean(),
    srcs: fields.srcs && readSrcs(fields.srcs, artifacts.length),
    repo: fields.repo && chooseRepository(fields.repo.string(), repositories, fields.repo.place),
    ...readProcessor(fields, home),
    internal: isInternal ? readInternal(fields, target) : undefined,
  };
}

function explainKey({ name, content }: TomlValue): string | undefined {
  if (name === "sources") return "did you mean `srcs`? An empty list means no source jars";
  if (name === "exclusions") return "did you mean `exclude`?";
  if (name === "version") return 'the version is part of the coordinates: artifacts = "GROUP:NAME:VERSION"';
  return content instanceof Map ? "a library's name needs quotes if it has a dot" : undefined;
}

/** `//package`, `//package:name`, or `:name` in the package `home`. */
function parseTarget(text: string, home: string, place: Place): string {
  const [, path = home, name = posix.basename(path)] = /^(?:\/\/([^:]*))?(?::(.*))?$/s.exec(text) ?? ["", "", ""];
  if ((path === "" || isPackagePath(path)) && TARGET_NAME.test(name)) return `//${path}:${name}`;
  throw new UserError(`\`${text.replace(/^:/, "")}\` is not the name of a target`, {
    place,
    remedy: "use letters, digits and `_.+~@=,-`, as in `guava` or `//lib/google:guava`",
  });
}

/** A target, perhaps of another cell, or the name of another library. */
function readDep(value: TomlValue, home: string, directory: string): string {
  const [, cell = "", rest] = /^(@?[\w-]*(?=\/\/))?(.*)$/s.exec(value.string()) ?? [];
  if (/^(\/\/|:)/.test(rest)) return cell + parseTarget(rest, home, value.place);
  return parseTarget(`:${rest}`, directory, value.place);
}

function readSrcs(value: TomlValue, count: number): Written[] {
  const srcs = value.content === false ? [] : value.list().map((item) => readRelease(item, "jar"));
  if (srcs.length === 0 || srcs.length === count) return srcs;
  throw value.error(
    `\`srcs\` has ${countOf(srcs.length, "item")} for ${countOf(count, "artifact")}`,
    "give one for each, in order, or none",
  );
}

function readProcessor(fields: Fields, home: string): Pick<MavenLibrary, "processor" | "processorLibrary"> {
  const { processor, processor_library: library } = fields;
  if (library && !processor) throw library.error(`\`${library.name}\` needs a \`processor\``);
  if (processor && !CLASS_NAME.test(processor.string())) {
    throw processor.error(`\`${processor.string()}\` is not the name of a class`);
  }
  return {
    processor: processor?.string(),
    processorLibrary: library && parseTarget(`:${library.string().replace(/^:/, "")}`, home, library.place),
  };
}

function readInternal(fields: Fields, target: string): InternalLibrary {
  const [home, name] = splitTarget(target);
  const generators = fields.generated_source_path?.list() ?? [];
  return {
    jar: fields.jar?.string() ?? `${name}.jar`,
    src: fields.src?.string() ?? `${name}.src.jar`,
    generatedSourcePath: generators.map((generator) => parseTarget(generator.string(), home, generator.place)),
  };
}
