// Finds the Node workspaces of a repository, and the packages of one workspace.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import picomatch from "picomatch";
import type { FoundWorkspaces, RepositoryFiles, WorkspaceInputs } from "../importing.ts";
import { commandIn, directoryOf, isBelow, joinPaths, matchDirectories } from "../manifests.ts";
import { invalid, isStrings, MANIFEST, readManifest, type TextFiles } from "./formats.ts";
import { readLock } from "./lock.ts";
import { lockFilesIn, type Manager, managerOf, missingProgram, PNPM_SETTINGS } from "./manager.ts";
import { readPnpmSettings } from "./settings.ts";

const SAMPLES = /(^|\/)(_*tests?_*|testdata|_*fixtures?_*|templates?|examples?|node_modules)(\/|$)/;

export function findWorkspaces(repository: RepositoryFiles): FoundWorkspaces {
  const manifests = repository.filesNamed(MANIFEST).map(directoryOf);
  const directories = [...new Set([...repository.filesNamed(PNPM_SETTINGS).map(directoryOf), ...manifests])];
  const isLocked = (directory: string): boolean => lockFilesIn(repository, directory).length > 0;
  // Many repositories of other languages have a stray package.json.
  const tops = directories.filter((directory) => directory === "" || (isLocked(directory) && !SAMPLES.test(directory)));
  const chosen = tops.filter((directory) => !tops.some((top) => isBelow(directory, top) && isLocked(top)));
  const errors: Diagnostic[] = [];
  const limits: Diagnostic[] = [];
  const packages = new Set<string>();
  const workspaces = chosen.flatMap((directory) => {
    let isIncidental = directory !== "" || (!isLocked(directory) && chosen.length > 1);
    try {
      const { scripts, workspaces: members } = readManifest(repository, directory) ?? {};
      // A lone package.json with no lock, build or test usually only pins a tool, such as a formatter.
      isIncidental ||= !isLocked(directory) && !members && !scripts?.build && !scripts?.test && manifests.length === 1;
      const manager = managerOf(repository, directory);
      if (!repository.hasProgram(manager.name)) errors.push(missingProgram(manager.name));
      const isMember = memberMatcher(repository, directory, manager);
      const own = manifests.filter((each) => isBelow(each, directory) && isMember(each));
      for (const each of own) packages.add(each);
      readLock(repository, directory, manager, []);
      const count = own.length;
      const summary = count > 0 ? `a workspace of ${countOf(count, "package")}` : "one package";
      return { directory, summary: `${summary}, with ${manager.name}` };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      (isIncidental ? limits : errors).push(error.diagnostic);
      return isIncidental || /is not supported/.test(error.message) ? [] : { directory, summary: "a package.json" };
    }
  });
  const apart = directories.filter(
    (directory) => !chosen.includes(directory) && !packages.has(directory) && isLocked(directory),
  );
  if (apart.length > 0) {
    limits.push({
      message: `${countOf(apart.length, "other Node workspace")} left out: ${apart.join(", ")}`,
      remedy: "to build one, add its directory to `[import] node` in .buckconfig",
    });
  }
  const unlocked = manifests.find((directory) => !SAMPLES.test(directory));
  if (chosen.length === 0 && unlocked !== undefined) {
    limits.push({
      message: `${joinPaths(unlocked, MANIFEST)} is left out, since it has no lock file`,
      remedy: `to build it, run \`${commandIn(unlocked, "npm install")}\` and import again`,
    });
  }
  return { workspaces, limits, errors };
}

/** The directories of the workspace's packages, without its own. */
export function findMembers(workspace: WorkspaceInputs, manager: Manager): string[] {
  const { directory, isFile } = workspace;
  const patterns = memberPatterns(workspace, directory, manager).filter((pattern) => !pattern.startsWith("!"));
  // Braces may hold a slash.
  const wide = patterns.map((pattern) => pattern.replace(/[^/]*\{[^}]*\/.*/, "**"));
  const found = new Set(wide.flatMap((pattern) => matchDirectories(workspace, directory, pattern)));
  const isMember = memberMatcher(workspace, directory, manager);
  const hasManifest = (path: string): boolean => {
    if (isFile(joinPaths(path, MANIFEST))) return true;
    const other = ["package.yaml", "package.json5"].map((name) => joinPaths(path, name)).find(isFile);
    if (other && manager.name === "pnpm")
      workspace.warn({ message: `${other} is left out`, remedy: `bk reads only ${MANIFEST}` });
    return false;
  };
  return [...found].filter((path) => isBelow(path, directory) && isMember(path) && hasManifest(path)).sort();
}

function memberMatcher(files: TextFiles, directory: string, manager: Manager): (path: string) => boolean {
  const patterns = memberPatterns(files, directory, manager);
  const ignore = patterns.filter((pattern) => pattern.startsWith("!")).map((pattern) => pattern.slice(1));
  const wanted = patterns.filter((pattern) => pattern !== "" && !pattern.startsWith("!"));
  const matches = picomatch(wanted, { ignore: [...ignore, "**/node_modules/**", "buck-out/**"] });
  return (path) => matches(directory === "" ? path : path.slice(directory.length + 1));
}

function memberPatterns(files: TextFiles, directory: string, manager: Manager): string[] {
  const { workspaces } = readManifest(files, directory) ?? {};
  const ofNpm =
    workspaces && typeof workspaces === "object" && "packages" in workspaces ? workspaces.packages : workspaces;
  const patterns = (manager.name === "pnpm" ? readPnpmSettings(files, directory).packages : ofNpm) ?? [];
  if (!isStrings(patterns)) throw invalid(files, joinPaths(directory, MANIFEST), ["workspaces"], "a list of strings");
  // On Windows, `npm init --workspace` writes backslashes.
  const slashed = manager.name === "npm" ? patterns.map((pattern) => pattern.replaceAll("\\", "/")) : patterns;
  return slashed.map((pattern) => pattern.replace(/^(!?)\.?\/+|\/+$/g, "$1"));
}
