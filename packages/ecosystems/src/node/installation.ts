// The inputs of the install action. They are kept minimal, so that few changes cause a reinstall.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { WorkspaceInputs } from "../importing.ts";
import { directoryOf, isBelow, joinPaths, placeOfText } from "../manifests.ts";
import { MANIFEST, type PackageJson } from "./formats.ts";
import type { NodeLock } from "./lock.ts";
import { type Manager, PNPM_SETTINGS } from "./manager.ts";
import { type ManagerSettings, readPnpmSettings } from "./settings.ts";

const INSTALL_FIELD =
  /^(name|version|private|type|bin|directories|workspaces|pnpm|overrides|resolutions|engines|devEngines|packageManager|os|cpu|libc|publishConfig|allowScripts|\w*[dD]ependencies(Meta)?)$/;
const RELATIVE_IMPORT = /\b(?:require\s*\(|import\s*\(?|from)\s*["'](\.\.?\/[^"']*)["']/g;
const SCRIPT = /\.[cm]?js$/;

/** The attributes of `node_modules`. Paths start from the workspace. */
export type InstallAttributes = {
  readonly manager: string;
  readonly lockfile: string;
  /** The JSON of each package, by its directory. */
  readonly manifests: Record<string, string>;
  /** By their paths. */
  readonly srcs: Record<string, string>;
  /** The first line of each program of the workspace's own packages. */
  readonly programs: Record<string, string>;
  /** The packages that are installed as copies: see `injection.ts`. */
  readonly injected: string[];
  /** As `ManagerSettings.digest`. */
  readonly settings: string;
};

export function describeInstallation(
  workspace: WorkspaceInputs,
  manager: Manager,
  settings: ManagerSettings,
  lock: NodeLock,
  manifests: ReadonlyMap<string, PackageJson>,
): InstallAttributes {
  const isInjected = (path: string): boolean => manager.name === "pnpm" && manifests.has(path);
  const copied = lock.copied.filter((path) => !isInjected(path));
  for (const path of copied) requirePresent(workspace, path, manager.lockFile);
  const paths = [...lock.files, ...copied, ...(manager.name === "pnpm" ? filesOfPnpm(workspace, settings) : [])];
  const programs = [...manifests].flatMap(([member, { bin }]) =>
    Object.values(typeof bin === "string" ? [bin] : (bin ?? {})).map((written) => {
      const path = joinPaths(member, posix.join("/", `${written}`).slice(1));
      return [path, interpreterOf(workspace, member, path)];
    }),
  );
  const installFieldsOf = (manifest: PackageJson): string =>
    JSON.stringify(Object.fromEntries(Object.entries(manifest).filter(([key]) => INSTALL_FIELD.test(key))));
  return {
    manager: manager.name,
    lockfile: manager.lockFile,
    manifests: Object.fromEntries(Array.from(manifests, ([member, manifest]) => [member, installFieldsOf(manifest)])),
    srcs: Object.fromEntries(paths.map((path) => [path, path])),
    programs: Object.fromEntries(programs),
    injected: lock.copied.filter(isInjected),
    settings: settings.digest,
  };
}

/** pnpm's settings, the files that they name, and the files that its hooks import. */
function filesOfPnpm(workspace: WorkspaceInputs, settings: ManagerSettings): string[] {
  const { directory, text } = workspace;
  const isFile = (path: string): boolean => {
    const inProject = joinPaths(directory, path);
    return !path.startsWith("/") && isBelow(inProject, "") && !isInstalled(path) && workspace.isFile(inProject);
  };
  const { patchedDependencies, pnpmfile, onlyBuiltDependenciesFile } = readPnpmSettings(workspace, directory);
  // One in node_modules comes with a package of `configDependencies`.
  const patches = Object.values(patchedDependencies ?? {}).flatMap((path) =>
    isInstalled(path) ? [] : joinPaths(path),
  );
  for (const path of patches) requirePresent(workspace, path, PNPM_SETTINGS, MANIFEST);
  const named = [pnpmfile ?? settings.get("pnpmfile") ?? [], onlyBuiltDependenciesFile ?? []].flat();
  const optional = [PNPM_SETTINGS, ".pnpmfile.cjs", ".pnpmfile.mjs", ...named.map((path) => joinPaths(path))];
  const found = new Set(optional.filter(isFile));
  for (const path of found) {
    const code = SCRIPT.test(path) ? (text(joinPaths(directory, path)) ?? "") : "";
    for (const [, imported] of code.matchAll(RELATIVE_IMPORT)) {
      const candidates = ["", ".js", ".json", "/index.js"].map((end) => joinPaths(directoryOf(path), imported + end));
      for (const file of candidates.filter(isFile)) found.add(file);
    }
  }
  return [...found, ...patches];
}

function isInstalled(path: string): boolean {
  return path.split("/").includes("node_modules");
}

/** One of `sources`, which are files of the workspace, names `path`. */
function requirePresent({ directory, text, isFile, list }: WorkspaceInputs, path: string, ...sources: string[]): void {
  const inProject = joinPaths(directory, path);
  const isInside = isBelow(inProject, "") && !path.startsWith("/");
  if (isInside && (isFile(inProject) || list(inProject))) return;
  const files = sources.map((name) => joinPaths(directory, name));
  const file = files.find((each) => text(each)?.includes(path)) ?? files[0];
  const problem = isInside ? "does not exist" : "is not inside the project";
  throw new UserError(`\`${isInside ? inProject : path}\` is to be installed, but ${problem}`, {
    place: placeOfText(file, text(file) ?? "", path),
  });
}

/** The `#!` line of a program, or nothing for one that needs no interpreter. */
function interpreterOf({ directory, text }: WorkspaceInputs, member: string, path: string): string {
  const node = "#!/usr/bin/env node";
  // Assume that a build output runs on Node. Reading it would make the key depend on whether the user has built it.
  if (SCRIPT.test(path) && /(^|\/)(dist|build|out|lib)\//.test(path.slice(member.length))) return node;
  try {
    const content = text(joinPaths(directory, path));
    return /^#!.*/.exec(content ?? "")?.[0] ?? (content === undefined || SCRIPT.test(path) ? node : "");
  } catch (error) {
    // A native binary does not decode as text.
    if (error instanceof UserError) return "";
    throw error;
  }
}
