// Finds the Node workspaces of a repository, and the packages of one workspace.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import picomatch from "picomatch";
import type { Findings, Inputs, Repository } from "../importing.ts";
import { directoryOf, joinPaths, matchDirectories, placeOfText } from "../manifests.ts";
import { type Files, invalid, isStrings, MANIFEST, type PnpmSettings, parseYaml, readManifest } from "./formats.ts";
import { lockFilesIn, type Manager, managerOf, missingProgram, PNPM_SETTINGS, readLock } from "./manager.ts";

const SAMPLES = /(^|\/)(_*tests?_*|testdata|_*fixtures?_*|templates?|examples?|node_modules)(\/|$)/;

export function findWorkspaces(repository: Repository): Findings {
  const manifests = repository.filesNamed(MANIFEST).map(directoryOf);
  const directories = [...new Set([...repository.filesNamed(PNPM_SETTINGS).map(directoryOf), ...manifests])];
  const isLocked = (directory: string): boolean => lockFilesIn(repository, directory).length > 0;
  // Many repositories of other languages have a stray package.json.
  const tops = directories.filter((directory) => directory === "" || (isLocked(directory) && !SAMPLES.test(directory)));
  const chosen = tops.filter((directory) => !tops.some((top) => isBelow(directory, top) && isLocked(top)));
  const errors: Diagnostic[] = [];
  const limits: Diagnostic[] = [];
  const workspaces = chosen.flatMap((directory) => {
    let isAside = directory !== "" || (!isLocked(directory) && chosen.length > 1);
    try {
      const { scripts, workspaces: members } = readManifest(repository, directory) ?? {};
      // Such a package.json only pins a formatter or the like.
      isAside ||= !isLocked(directory) && !members && !scripts?.build && !scripts?.test && manifests.length === 1;
      const manager = managerOf(repository, directory);
      readLock(repository, directory, manager);
      if (!repository.hasProgram(manager.name)) errors.push(missingProgram(manager.name));
      const isMember = memberMatcher(repository, directory, manager);
      const count = manifests.filter((each) => isBelow(each, directory) && isMember(each)).length;
      const summary = count > 0 ? `a workspace of ${countOf(count, "package")}` : "one package";
      return { directory, summary: `${summary}, with ${manager.name}` };
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      (isAside ? limits : errors).push(error.diagnostic);
      return isAside || /is not supported/.test(error.message) ? [] : { directory, summary: "a package.json" };
    }
  });
  const apart = directories.filter((directory) => !chosen.includes(directory) && isLocked(directory));
  if (apart.length > 0) {
    limits.push({
      message: `${countOf(apart.length, "other Node workspace")} left out: ${apart.join(", ")}`,
      remedy: "to build one, add its directory to `[import] node` in .buckconfig",
    });
  }
  return { workspaces, limits, errors };
}

export function readPnpmSettings(files: Files, directory: string): PnpmSettings {
  const file = joinPaths(directory, PNPM_SETTINGS);
  return { ...readManifest(files, directory)?.pnpm, ...parseYaml<PnpmSettings>(file, files.text(file) ?? "") };
}

/** The directories of the workspace's packages, without its own. */
export function findMembers(inputs: Inputs, directory: string, manager: Manager): string[] {
  const patterns = memberPatterns(inputs, directory, manager).filter((pattern) => !pattern.startsWith("!"));
  // Braces may hold a slash.
  const wide = patterns.map((pattern) => pattern.replace(/[^/]*\{[^}]*\/.*/, "**"));
  const found = new Set(wide.flatMap((pattern) => matchDirectories(inputs, directory, pattern)));
  const isMember = memberMatcher(inputs, directory, manager);
  return [...found]
    .filter((path) => isBelow(path, directory) && isMember(path) && inputs.isFile(joinPaths(path, MANIFEST)))
    .sort();
}

export function isBelow(path: string, top: string): boolean {
  return path !== top && !/^\.\.(\/|$)/.test(path) && (top === "" || path.startsWith(`${top}/`));
}

function memberMatcher(files: Files, directory: string, manager: Manager): (path: string) => boolean {
  const patterns = memberPatterns(files, directory, manager);
  const ignore = patterns.filter((pattern) => pattern.startsWith("!")).map((pattern) => pattern.slice(1));
  const wanted = patterns.filter((pattern) => pattern !== "" && !pattern.startsWith("!"));
  const matches = picomatch(wanted, { ignore: [...ignore, "**/node_modules/**", "buck-out/**"] });
  return (path) => matches(directory === "" ? path : path.slice(directory.length + 1));
}

function memberPatterns(files: Files, directory: string, manager: Manager): string[] {
  const { workspaces } = readManifest(files, directory) ?? {};
  const ofNpm =
    workspaces && typeof workspaces === "object" && "packages" in workspaces ? workspaces.packages : workspaces;
  const patterns = (manager.name === "pnpm" ? readPnpmSettings(files, directory).packages : ofNpm) ?? [];
  if (isStrings(patterns)) return patterns.map((pattern) => pattern.replace(/^(!?)\.\/|\/+$/g, "$1"));
  if (manager.name === "npm") throw invalid(files, joinPaths(directory, MANIFEST), ["workspaces"], "a list of strings");
  const file = joinPaths(directory, PNPM_SETTINGS);
  throw new UserError("`packages` must be a list of strings", {
    place: placeOfText(file, files.text(file) ?? "", "packages"),
  });
}
