// Finds a workspace's own packages, and what they import from elsewhere. An edit runs no `go`: only go.mod does.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { Tools, Workspace } from "../importing.ts";
import { joinPaths, placeOfText } from "../manifests.ts";
import { Go } from "./ask.ts";
import { PASSED_OVER } from "./ecosystem.ts";
import { directives, firstArgument, isAtOrBelow, MODULE_FILE, usedDirectories, WORK_FILE } from "./module-files.ts";
import { importsOf, mayBeBuilt, sourceFiles } from "./package-files.ts";

export interface Module {
  readonly path: string;
  readonly directory: string;
  readonly goVersion: string;
}

export interface Survey {
  readonly directory: string;
  readonly modules: readonly Module[];
  /** The paths of the modules that they require, by which an import without a dot is told from the standard library. */
  readonly required: readonly string[];
  /** The directory of each of their packages, by its import path. */
  readonly packages: Readonly<Record<string, string>>;
  /** The directories among those that also hold a crate, which may want the same names. */
  readonly shared: readonly string[];
  /** What those import from elsewhere. */
  readonly wanted: readonly string[];
  readonly tags: readonly string[];
  readonly godebug: readonly string[];
}

/** What Go assumes of a module that names no version. */
export const ASSUMED_VERSION = "1.16";

export async function surveyWorkspace(workspace: Workspace): Promise<Survey> {
  const { directory, text } = workspace;
  const inherited = await workspace.remember("tags", (tools) => checkAndAskTags(tools, directory));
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
    shared: [...packages.values()].filter((path) => workspace.list(path)?.some(({ name }) => name === "Cargo.toml")),
    wanted: [...imports].filter((path) => !packages.has(path) && !isStandard(path, required)).sort(),
    tags,
    godebug: [
      `default=go${firstArgument(deciding, "go") ?? ASSUMED_VERSION}`,
      ...directives(deciding, "godebug").map((words) => words.join("")),
    ],
  };
}

export function isStandard(path: string, required: readonly string[]): boolean {
  return !hasDomain(path) && !required.some((module) => isAtOrBelow(path, module));
}

function hasDomain(path: string): boolean {
  return path.split("/")[0].includes(".");
}

/** Go checks the manifests, and gives the tags that the user's GOFLAGS has. */
async function checkAndAskTags(tools: Tools, directory: string): Promise<string[]> {
  const go = new Go(tools, directory);
  await go.ask("list", "-m", "-json=Path");
  const [{ GOENV, GOFLAGS }] = await go.ask<Record<string, string>>("env", "-json", "GOENV", "GOFLAGS");
  tools.variable("HOME");
  if (GOENV.startsWith("/")) tools.text(GOENV);
  return [...GOFLAGS.matchAll(/(?:^| )--?tags=(\S*)/g)].at(-1)?.[1].split(",") ?? [];
}

function membersOf(directory: string, work: string): string[] {
  const members = usedDirectories(directory, work);
  const outside = members.find((member) => /^(\/|\.\.(\/|$))/.test(member));
  if (outside === undefined) return members;
  throw new UserError(`the workspace uses \`${outside}\`, but bk needs a relative path within the project`, {
    place: placeOfText(joinPaths(directory, WORK_FILE), work, posix.basename(outside)),
  });
}

/** Those that `./...` visits, from the module's directory. */
function foldersOf({ list }: Workspace, top: string, manifest: string | undefined): string[] {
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
