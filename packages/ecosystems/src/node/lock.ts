// The little that bk reads of a lock file: which dependencies lie in the project. The manager does the installing.

import { UserError } from "@bk/diagnostics";
import { commandIn, joinPaths, placeOfText, resolvePath } from "../manifests.ts";
import { DEPENDENCY_FIELDS, isRecord, parseYaml, readJson, type TextFiles, withLineFeeds } from "./formats.ts";
import type { Manager } from "./manager.ts";

/** Paths start from the workspace. */
export interface NodeLock {
  readonly files: readonly string[];
  /** The directory or archive that a package's dependency comes from, if it is on this machine. */
  linkOf(directory: string, name: string): string | undefined;
  /** The archives and directories that are installed by copying. */
  readonly copied: readonly string[];
}

/** `members` start from the workspace. */
export function readLock(files: TextFiles, top: string, manager: Manager, members: readonly string[]): NodeLock {
  const { name, lockFile } = manager;
  if (name === "npm") return readNpmLock(files, top, manager);
  const shared = readPnpmLock(files, top, "", manager);
  // With `sharedWorkspaceLockfile: false`, each package has a lock file of its own.
  const apart = members.filter((path) => !shared.has(path) && files.text(joinPaths(top, path, lockFile)) !== undefined);
  const own = new Map(apart.map((path) => [path, readPnpmLock(files, top, path, manager)]));
  const all = [shared, ...own.values()];
  return {
    files: all.flatMap(({ files }) => files),
    copied: [...new Set(all.flatMap(({ copied }) => copied))],
    linkOf: (directory, name) => (own.get(directory) ?? shared).linkOf(directory, name),
  };
}

function requireVersion(files: TextFiles, directory: string, { name, lockFile }: Manager, version: unknown): void {
  const wanted = name === "pnpm" ? ["9"] : ["2", "3"];
  if (wanted.includes(`${version}`)) return;
  const file = joinPaths(directory, lockFile);
  const command = name === "pnpm" ? "pnpm install" : "npm install --lockfile-version 3";
  const problem = version ? `has version ${version}, but bk reads ${wanted.join(" and ")}` : "has no `lockfileVersion`";
  throw new UserError(`${file} ${problem}`, {
    place: placeOfText(file, files.text(file) ?? "", "lockfileVersion"),
    remedy: `run \`${commandIn(directory, command)}\` with a current ${name}`,
  });
}

/** A formatter may have broken its line, and a path in quotes may hold a brace. */
const RESOLUTION = /^ +resolution:\s*\{(?::\s+(?:'[^']*')+|:\s+"[^"]*"|[^}])*\}/gm;

type Importers = Record<string, Partial<Record<string, Record<string, { readonly version?: string }>>> | null>;

/** Parses only the needed parts, since a whole lock file can take a second. `base` is relative to the workspace. */
function readPnpmLock(
  files: TextFiles,
  top: string,
  base: string,
  manager: Manager,
): NodeLock & { has(path: string): boolean } {
  const file = joinPaths(top, base, manager.lockFile);
  const text = withLineFeeds(files.text(file) ?? "");
  const parse = <Shape>(part: RegExpExecArray | undefined): Partial<Shape> =>
    parseYaml<Shape>(file, part?.[0] ?? "", text.slice(0, part?.index).split("\n").length);
  // From pnpm 11 on, a document about pnpm itself may come first.
  const last = (pattern: RegExp): RegExpExecArray | undefined => [...text.matchAll(pattern)].at(-1);
  requireVersion(files, joinPaths(top, base), manager, last(/^\ufeff?lockfileVersion:\s*['"]?(\d+)/gm)?.[1]);
  const { importers } = parse<{ importers: Importers }>(last(/^importers:.*(?:\n(?:[ \t#<=>].*|$))*/gm));
  const local = [...text.matchAll(RESOLUTION)].filter(([part]) => /file:|directory:/.test(part));
  const copied = local.flatMap((part) => {
    const { directory, tarball } = parse<{ resolution: Record<string, unknown> }>(part).resolution ?? {};
    const path = directory ?? /^file:(.*)/.exec(`${tarball}`)?.[1];
    return path === undefined ? [] : resolvePath(base, `${path}`);
  });
  const importerOf = (directory: string): Importers[string] | undefined =>
    importers?.[directory === base ? "." : directory];
  return {
    files: [joinPaths(base, manager.lockFile)],
    copied,
    has: (directory) => importerOf(directory) !== undefined,
    linkOf(directory, name) {
      const versions = DEPENDENCY_FIELDS.map((field) => importerOf(directory)?.[field]?.[name]?.version);
      const [, protocol, path] = /^(?:@?[^@:]+@)?(link|file):(.*)/.exec(`${versions.find(Boolean)}`) ?? [];
      if (protocol !== "file") return protocol && resolvePath(directory, path);
      // Its peers follow in brackets, as in `file:packages/ui(react@19.0.0)`.
      const written = resolvePath(base, path);
      return copied.find((each) => `${written}(`.startsWith(`${each}(`));
    },
  };
}

type NpmEntries = Record<string, { readonly link?: boolean; readonly resolved?: unknown } | null>;

function readNpmLock(files: TextFiles, top: string, manager: Manager): NodeLock {
  const lock = readJson<{ lockfileVersion?: unknown; packages?: NpmEntries }>(files, joinPaths(top, manager.lockFile));
  requireVersion(files, top, manager, lock?.lockfileVersion);
  const packages: NpmEntries = isRecord(lock?.packages) ? lock.packages : {};
  const copiedFrom = (entry: NpmEntries[string] | undefined): string | undefined =>
    /^file:/.test(`${entry?.resolved}`) ? joinPaths(`${entry?.resolved}`.slice("file:".length)) : undefined;
  return {
    files: [manager.lockFile],
    copied: Object.values(packages).flatMap((entry) => (entry?.link ? [] : (copiedFrom(entry) ?? []))),
    linkOf(directory, name) {
      const parts = directory.split("/");
      const candidates = [...parts, ""].map((_, up) =>
        joinPaths(...parts.slice(0, parts.length - up), "node_modules", name),
      );
      const entry = candidates.map((path) => packages[path]).find(Boolean);
      return entry?.link ? joinPaths(`${entry.resolved ?? ""}`) : undefined;
    },
  };
}
