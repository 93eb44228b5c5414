// Finds a workspace's own packages and their third-party imports. Editing a source does not run `go`; editing go.mod
// does.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { ToolRunner, WorkspaceInputs } from "../importing.ts";
import { isAtOrBelow, isInProject, joinPaths, placeOfText } from "../manifests.ts";
import { Go } from "./ask.ts";
import { PASSED_OVER } from "./ecosystem.ts";
import { directives, firstArgument, MODULE_FILE, usedDirectories, WORK_FILE } from "./module-files.ts";
import { importsOf, mayBeBuilt, sourceFiles } from "./package-files.ts";

export interface GoModule {
  readonly path: string;
  readonly directory: string;
  readonly goVersion: string;
}

export interface GoSurvey {
  readonly directory: string;
  readonly modules: readonly GoModule[];
  /** The module paths without a domain, which could otherwise be mistaken for the standard library. */
  readonly required: readonly string[];
  /** The directory of each of the workspace's own packages, by import path. */
  readonly packages: Readonly<Record<string, string>>;
  /** The package directories where a crate or a package.json script may have the same target name. */
  readonly shared: readonly string[];
  /** The third-party import paths that the workspace's own packages use. */
  readonly wanted: readonly string[];
  readonly tags: readonly string[];
  /** The user's GOFLAGS. */
  readonly flags: string;
  readonly godebug: readonly string[];
}

/** What Go assumes of a module that names no version. */
export const ASSUMED_VERSION = "1.16";

export async function surveyWorkspace(workspace: WorkspaceInputs): Promise<GoSurvey> {
  const { directory, text } = workspace;
  const flags = await workspace.remember("flags", (tools) => checkAndAskFlags(tools, directory));
  const inherited = [...flags.matchAll(/(?:^| )--?tags=(\S*)/g)].at(-1)?.[1].split(",") ?? [];
  const tags = [...inherited, ...(workspace.setting("go", "tags")?.split(/[\s,]+/) ?? [])].filter(Boolean);
  const work = text(joinPaths(directory, WORK_FILE));
  const members = work === undefined ? [directory] : membersOf(directory, work);
  const manifests = members.map((member) => text(joinPaths(member, MODULE_FILE)));
  const modules = members.map((member, at) => ({
    path: firstArgument(manifests[at], "module") ?? "",
    directory: member,
    goVersion: firstArgument(manifests[at], "go") ?? ASSUMED_VERSION,
  }));
  const named = (verb: string): string[] => manifests.flatMap((each) => directives(each, verb)).map(([path]) => path);
  const required = [...modules.map(({ path }) => path), ...named("require")].filter((path) => !hasDomain(path));
  const packages = new Map<string, string>();
  const imports = new Set<string>();
  for (const [at, module] of modules.entries()) {
    if (!isAtOrBelow(module.directory, directory)) continue;
    for (const folder of foldersOf(workspace, module.directory, manifests[at])) {
      const path = joinPaths(module.directory, folder);
      const files = sourceFiles(workspace, path, (name) => name.endsWith(".go"));
      if (!files.some(({ facts }) => mayBeBuilt(facts, tags))) continue;
      packages.set(joinPaths(module.path, folder), path);
      for (const imported of importsOf(files, tags)) imports.add(imported);
    }
  }
  const deciding = work ?? manifests[0];
  return {
    directory,
    modules,
    required,
    packages: Object.fromEntries(packages),
    shared: [...packages].flatMap(([path, folder]) =>
      hasNameClash(workspace, folder, usualName(path, folder)) ? folder : [],
    ),
    wanted: [...imports].filter((path) => !packages.has(path) && !isStandard(path, required)).sort(),
    tags,
    flags,
    godebug: [
      `default=go${firstArgument(deciding, "go") ?? ASSUMED_VERSION}`,
      ...directives(deciding, "godebug").map((words) => words.join("")),
    ],
  };
}

/** The directory's name, so that `//a/b` refers to the target. At the root, the name that `go build` would use. */
export function usualName(path: string, directory: string): string {
  return posix.basename(directory === "" ? path.replace(/\/v\d+$/, "") : directory);
}

function hasNameClash({ list, text }: WorkspaceInputs, directory: string, name: string): boolean {
  const has = (file: string): boolean => list(directory)?.some((entry) => entry.name === file) ?? false;
  const manifest = has("package.json") ? text(joinPaths(directory, "package.json")) : undefined;
  const scripts = /"scripts"\s*:\s*\{(?:"(?:\\.|[^"\\])*"|[^"}])*/.exec(manifest ?? "")?.[0] ?? "";
  const keys = Array.from(scripts.matchAll(/"([^"]*)"\s*:/g), ([, key]) => key.replaceAll(":", "-"));
  return has("Cargo.toml") || keys.slice(1).includes(name);
}

export function isStandard(path: string, required: readonly string[]): boolean {
  return !hasDomain(path) && !required.some((module) => isAtOrBelow(path, module));
}

function hasDomain(path: string): boolean {
  return path.split("/")[0].includes(".");
}

/** Has `go` validate the manifests, and returns the user's GOFLAGS. */
async function checkAndAskFlags(tools: ToolRunner, directory: string): Promise<string> {
  const go = new Go(tools, directory);
  const [{ GOENV, GOFLAGS }] = await go.ask<Record<string, string>>("env", "-json", "GOENV", "GOFLAGS");
  tools.variable("HOME");
  if (GOENV.startsWith("/")) tools.text(GOENV);
  await go.list(GOFLAGS, "-m", "-json=Path");
  return GOFLAGS;
}

function membersOf(directory: string, work: string): string[] {
  const members = usedDirectories(directory, work);
  const outside = members.find((member) => !isInProject(member));
  if (outside === undefined) return members;
  throw new UserError(`the workspace uses \`${outside}\`, but bk needs a relative path within the project`, {
    place: placeOfText(joinPaths(directory, WORK_FILE), work, posix.basename(outside)),
  });
}

/** The folders that `./...` visits, relative to the module's directory. */
function foldersOf({ list }: WorkspaceInputs, top: string, manifest: string | undefined): string[] {
  const ignored = directives(manifest, "ignore").map(
    ([path]) => (path.startsWith("./") ? "^" : "") + joinPaths("/", path),
  );
  const isWanted = (folder: string): boolean =>
    !PASSED_OVER.test(folder) &&
    !ignored.some((path) => `^/${folder}/`.includes(`${path}/`)) &&
    !list(joinPaths(top, folder))?.some(({ name }) => name === MODULE_FILE);
  const folders = [""];
  for (const folder of folders) {
    for (const { name, kind } of list(joinPaths(top, folder)) ?? [])
      if (kind === "directory" && isWanted(joinPaths(folder, name))) folders.push(joinPaths(folder, name));
  }
  return folders;
}
