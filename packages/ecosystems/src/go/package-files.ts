// Lists the files of a Go package, for all platforms.

import { evaluate, PROCESSORS, SYSTEMS } from "@bk/prelude-tools/go/constraints.ts";
import { type Embed, type Facts, factsOf, SOURCE_NAME } from "@bk/prelude-tools/go/facts.ts";
import type { Inputs, ListedEntry } from "../importing.ts";
import { joinPaths, relativePath } from "../manifests.ts";
import { MODULE_FILE } from "./module-files.ts";

export type PackageReader = Pick<Inputs, "list" | "text" | "isFile">;

export interface GoSourceFile {
  readonly name: string;
  readonly facts: Facts;
}

/** The tags that the configuration decides. The others are on only if the user has named them. */
const PLATFORM_TAG = new RegExp(
  `^((${[...SYSTEMS, ...PROCESSORS].join("|")})(\\..+)?|cgo|race|unix|go1\\.\\d+|goexperiment\\..+)$`,
);

const NATIVE_NAME = /\.([chsS]|cc|cpp|cxx|hh|hpp|hxx|inc|inl|def|pc|[ao]|so(\.\d+)*|dylib)$/;

/**
 * Parsed files, cached because every edit surveys the whole workspace again. The key is the file's entry in its
 * directory's listing, so the text is freed when the graph replaces or drops that listing.
 */
const lastRead = new WeakMap<ListedEntry, { readonly text: string; readonly facts: Facts }>();

export function mayBeBuilt(
  { when }: Facts,
  tags: readonly string[],
  holds?: (tag: string) => boolean | undefined,
): boolean {
  const isOn = (tag: string): boolean | undefined =>
    tag === "gc" || tags.includes(tag) ? true : PLATFORM_TAG.test(tag) ? holds?.(tag) : false;
  return evaluate(when, isOn) !== false;
}

/** Includes files whose build tags are off, since a program's `build_tags` may turn them on. */
export function sourceFiles(
  reader: PackageReader,
  directory: string,
  wanted = (_name: string) => true,
): GoSourceFile[] {
  return (reader.list(directory) ?? []).flatMap((entry) => {
    const { name, kind } = entry;
    const path = joinPaths(directory, name);
    if (!SOURCE_NAME.test(name) || !wanted(name) || !(kind === "file" || reader.isFile(path))) return [];
    const text = name.endsWith(".syso") ? "" : (reader.text(path) ?? "");
    const last = lastRead.get(entry);
    const facts = last?.text === text ? last.facts : factsOf(name, () => text);
    // An absolute path is that of a download, which is read once.
    if (!path.startsWith("/")) lastRead.set(entry, { text, facts });
    return { name, facts };
  });
}

export function isTestFile(name: string): boolean {
  return name.endsWith("_test.go");
}

export function importsOf(files: readonly GoSourceFile[], tags: readonly string[]): string[] {
  const all = files.flatMap(({ facts }) => (mayBeBuilt(facts, tags) ? Object.keys(facts.imports ?? {}) : []));
  return [...new Set(all)].sort();
}

export function factsByName(files: readonly GoSourceFile[]): Record<string, string> {
  return Object.fromEntries(files.map(({ name, facts }) => [name, JSON.stringify(facts)]));
}

/** Whether C or assembly may read more files of the module. */
export function includesFiles(files: readonly GoSourceFile[]): boolean {
  return files.some(({ facts }) => facts.includes || facts.imports?.C !== undefined);
}

/** What C or assembly may include, relative to `directory`: `around`, and the module's headers and libraries. */
export function includableFiles(
  reader: PackageReader,
  directory: string,
  module: string,
  around: readonly string[],
): string[] {
  const native = filesAround(reader, module, () => false).filter((path) => NATIVE_NAME.test(path));
  const fromHere = native.map((path) => relativePath(directory, joinPaths(module, path)));
  return [...new Set([...around, ...fromHere])].sort();
}

/** The `//go:embed` files, relative to `directory`. They may be in other packages, but not in other modules. */
export function embeddedFiles(reader: PackageReader, directory: string, files: readonly GoSourceFile[]): string[] {
  const matching = ({ parts, files: pattern }: Embed): string[] => {
    const [wanted, steps] = [new RegExp(pattern, "s"), parts.map((part) => new RegExp(`^${part}$`, "s"))];
    const below = (folder: string, depth: number): string[] => {
      const entries = reader.list(joinPaths(directory, folder)) ?? [];
      if (depth > 0 && entries.some(({ name }) => name === MODULE_FILE)) return [];
      return entries.flatMap(({ name, kind }) => {
        const path = joinPaths(folder, name);
        if (depth < steps.length && !steps[depth].test(name)) return [];
        return kind === "directory" ? below(path, depth + 1) : kind === "file" && wanted.test(path) ? path : [];
      });
    };
    return below("", 0);
  };
  return [...new Set(files.flatMap(({ facts }) => facts.embeds ?? []).flatMap(matching))].sort();
}

/** The files in the directory, and those below it that belong to no other package: what its tests and its C may read. */
export function filesAround(reader: PackageReader, directory: string, isPackage: (path: string) => boolean): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const folder of pending) {
    const entries = reader.list(joinPaths(directory, folder)) ?? [];
    const isData = /(^|\/)testdata(\/|$)/.test(folder);
    const isOther = entries.some(({ name }) => name === MODULE_FILE || name === "CACHEDIR.TAG");
    if (folder !== "" && !isData && (isOther || isPackage(joinPaths(directory, folder)))) continue;
    for (const { name, kind } of entries) {
      const path = joinPaths(folder, name);
      // A name with a colon would be taken for a label.
      if (name.includes(":") || (!isData && /^(\..*|node_modules|vendor)$/.test(name))) continue;
      if (kind === "directory") pending.push(path);
      else if (kind === "file" || reader.isFile(joinPaths(directory, path))) files.push(path);
    }
  }
  return files.sort();
}
