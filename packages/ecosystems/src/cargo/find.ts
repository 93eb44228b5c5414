// Finds the Cargo workspaces of a repository, and the manifests of one workspace.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { parseToml } from "@bk/formats/toml.ts";
import { countOf } from "@bk/protocol";
import type { FoundWorkspaces, Inputs, RepositoryFiles } from "../importing.ts";
import {
  commandIn,
  directoryOf,
  isAtOrBelow,
  isBelow,
  joinPaths,
  matchDirectories,
  placeOfText,
} from "../manifests.ts";
import type { CargoManifest, LockFile } from "./formats.ts";

export const MANIFEST = "Cargo.toml";
export const LOCK_FILE = "Cargo.lock";

export const MISSING_CARGO: Diagnostic = {
  message: "`cargo` is not on PATH",
  remedy: "install Rust, as with `rustup toolchain install stable`",
};

export function missingLock(directory: string, manifest: string): Diagnostic {
  return {
    message: `there is no ${joinPaths(directory, LOCK_FILE)}, and bk builds only locked versions`,
    place: placeOfText(joinPaths(directory, MANIFEST), manifest, "[workspace]", "[package]"),
    remedy: `run \`${commandIn(directory, "cargo generate-lockfile")}\``,
  };
}

export function findWorkspaces(repository: RepositoryFiles): FoundWorkspaces {
  const textAt = (directory: string, name: string): string | undefined => repository.text(joinPaths(directory, name));
  const isVendored = (directory: string): boolean => textAt(directory, ".cargo-checksum.json") !== undefined;
  const all = repository.filesNamed(MANIFEST).map(directoryOf);
  const vendored = all.filter(isVendored);
  const directories = all.filter((each) => !vendored.some((top) => isAtOrBelow(each, top)));
  const outermost = directories.filter((directory) => !directories.some((top) => isBelow(directory, top)));
  const isLocked = (directory: string): boolean => textAt(directory, LOCK_FILE) !== undefined;
  // A lone manifest among test data or templates is nothing to build.
  const isWanted = (directory: string): boolean =>
    isLocked(directory) || !/(^|\/)(tests?|testdata|fixtures?|templates?|examples?)(\/|$)/.test(directory);
  const locked = outermost.filter(isLocked);
  const used = new Set(locked.flatMap((directory) => pathPackagesIn(textAt(directory, LOCK_FILE))));
  const packageAt = (directory: string): CargoManifest["package"] =>
    parseIfValid<CargoManifest>(textAt(directory, MANIFEST))?.package;
  const isUsed = (own: CargoManifest["package"]): boolean => used.has(own?.name ?? "");
  // Cargo writes no lock file for a package that it builds only as part of a workspace beside it.
  const chosen = outermost.filter(
    (directory) => isLocked(directory) || (isWanted(directory) && !isUsed(packageAt(directory))),
  );
  const limits: Diagnostic[] = [];
  const errors: Diagnostic[] = chosen.length > 0 && !repository.hasProgram("cargo") ? [MISSING_CARGO] : [];
  const workspaces = chosen.map((directory) => {
    const text = textAt(directory, MANIFEST) ?? "";
    const { workspace, package: own } = parseToml<CargoManifest>(joinPaths(directory, MANIFEST), text);
    if (!isLocked(directory)) errors.push(missingLock(directory, text));
    return { directory, summary: workspace ? "a workspace" : `the package ${own?.name}` };
  });
  const isApart = (directory: string): boolean => {
    if (outermost.includes(directory)) return packageAt(directory)?.workspace === undefined;
    if (/^\s*\[workspace\]/m.test(textAt(directory, MANIFEST) ?? "")) return true;
    if (!locked.some((top) => isBelow(directory, top)) || !isWanted(directory)) return false;
    // The lock file above names every member, so a package that it lacks is excluded.
    const own = packageAt(directory);
    return own !== undefined && !isUsed(own);
  };
  const apart = directories.filter((directory) => !chosen.includes(directory) && isApart(directory));
  if (apart.length > 0) {
    limits.push({
      message: `${countOf(apart.length, "other Cargo workspace")} left out: ${apart.join(", ")}`,
      remedy: "to build one, add its directory to `[import] cargo` in .buckconfig",
    });
  }
  const hasBenchmarks = directories.some((each) => /^\s*\[\[bench\]\]/m.test(textAt(each, MANIFEST) ?? ""));
  if (chosen.length > 0 && hasBenchmarks)
    limits.push({ message: "benchmarks get no targets", remedy: "keep running them with `cargo bench`" });
  return { workspaces, limits, errors };
}

/** The names of a lock file's members and path dependencies. */
function pathPackagesIn(lock: string | undefined): string[] {
  return (parseIfValid<LockFile>(lock)?.package ?? []).flatMap(({ name, source }) => (source ? [] : name));
}

/** A template is no TOML. If a build needs the file, that reports the mistake. */
function parseIfValid<Shape>(text = ""): Shape | undefined {
  try {
    return parseToml<Shape>("", text);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** Cached, since every member reads the workspace's manifest. */
const parsedManifests = new WeakMap<Inputs, Map<string, CargoManifest | undefined>>();

export function readManifest(inputs: Inputs, directory: string): CargoManifest | undefined {
  const parsed = parsedManifests.get(inputs) ?? new Map<string, CargoManifest | undefined>();
  parsedManifests.set(inputs, parsed);
  if (!parsed.has(directory)) {
    const file = joinPaths(directory, MANIFEST);
    const text = inputs.text(file);
    parsed.set(directory, text === undefined ? undefined : parseToml<CargoManifest>(file, text));
  }
  return parsed.get(directory);
}

/** The members' directories, by package name. Reading them makes a new or edited member invalidate the survey. */
export function readMembers(inputs: Inputs, directory: string): Map<string | undefined, string> {
  const listOf = (key: "members" | "exclude"): readonly string[] => {
    const list = readManifest(inputs, directory)?.workspace?.[key] ?? [];
    if (Array.isArray(list) && list.every((item) => typeof item === "string")) return list;
    const file = joinPaths(directory, MANIFEST);
    throw new UserError(`\`${key}\` must be a list of strings`, {
      place: placeOfText(file, inputs.text(file) ?? "", key),
    });
  };
  const excluded = listOf("exclude").map((path) => `${joinPaths(directory, path)}/`);
  const directories = listOf("members")
    .flatMap((pattern) => matchDirectories(inputs, directory, pattern))
    .filter((each) => !excluded.some((top) => `${each}/`.startsWith(top)));
  return new Map([directory, ...directories].map((each) => [readManifest(inputs, each)?.package?.name, each]));
}

/** Records a dependency on the files from which Cargo discovers a package's targets and README. */
export function readLayout(inputs: Inputs, directory: string): void {
  for (const name of ["build.rs", "src/lib.rs", "src/main.rs", "README.md", "README.txt", "README"])
    inputs.isFile(joinPaths(directory, name));
  for (const folder of ["src/bin", "tests", "examples", "benches"]) {
    for (const { name, kind } of inputs.list(joinPaths(directory, folder)) ?? [])
      if (kind !== "file") inputs.isFile(joinPaths(directory, folder, name, "main.rs"));
  }
}

/** The manifest of the workspace that a package belongs to. */
export function enclosingWorkspace(inputs: Inputs, directory: string): CargoManifest["workspace"] {
  const manifest = readManifest(inputs, directory);
  const named = manifest?.package?.workspace;
  if (named !== undefined) return readManifest(inputs, joinPaths(directory, named))?.workspace;
  const isTop = /^$|^\/$|(^|\/)\.\.$/.test(directory);
  return manifest?.workspace ?? (isTop ? undefined : enclosingWorkspace(inputs, directoryOf(directory)));
}
