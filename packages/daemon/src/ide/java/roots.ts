// The source, resource and generated roots of one module.

import { join } from "node:path";
import type { Artifact } from "../../analysis/artifact.ts";
import { statIfPresent } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import { baseName, isWithin, joinPath, parentPath } from "../../project/paths.ts";
import { readIfPresent } from "../writing/disk.ts";
import { fileNameOf, type Links, outFolder } from "./links.ts";
import type { ModuleMember } from "./members.ts";
import type { ModuleRoot } from "./model.ts";
import type { JavaTarget } from "./targets.ts";

export function writtenRoots(members: readonly ModuleMember[]): ModuleRoot[] {
  const prefixes = new Map<string, string>();
  const resources = new Set(members.flatMap(({ resourceRoots }) => resourceRoots));
  const production = new Set<string>();
  for (const { target, sourceRoots, isTest } of members) {
    for (const [path, prefix] of sourceRoots) {
      // A `resources_root` alone says nothing about the prefix, and gives way to `ide_res`.
      if (target.sources.length > 0) addRoot(prefixes, path, prefix);
      if (!isTest) production.add(path);
    }
  }
  for (const { sourceRoots } of members) {
    for (const path of sourceRoots.keys()) if (!prefixes.has(path) && !resources.has(path)) prefixes.set(path, "");
  }
  for (const { target, resourceRoots, isTest } of members) {
    const isForTests = target.labels.includes("ide_test_res") || (isTest && !target.labels.includes("ide_res"));
    for (const path of resourceRoots) if (!isForTests && !prefixes.has(path)) production.add(path);
  }
  return [...new Set([...prefixes.keys(), ...resources])].sort().map((path) => ({
    path,
    kind: prefixes.has(path) ? "source" : "resource",
    isTest: !production.has(path),
    packagePrefix: prefixes.get(path) ?? "",
  }));
}

interface GeneratedRoots {
  readonly roots: readonly ModuleRoot[];
  /** Whether some of its sources, such as those in an archive, are in no root. */
  readonly isIncomplete: boolean;
}

/** The member's `otherSources` must have been built. `isInRoot` says that its directory is a root itself. */
export function generatedRoots(root: string, member: ModuleMember, isInRoot: boolean, links: Links): GeneratedRoots {
  const { target, directory, isTest } = member;
  const out = outFolder(directory);
  const name = fileNameOf(target.label.name);
  const paths = new Set<string>();
  if (target.generatedSources) {
    // In a root, the link would look like a Java package.
    paths.add(links.folder(target.generatedSources, isInRoot ? out : directory, `${stemOf(member)}-gen`));
  }
  const archives: Artifact[] = [];
  for (const source of target.otherSources) {
    const path = links.targetOf(source);
    const stats = statIfPresent(join(root, path));
    if (stats?.isDirectory()) paths.add(links.folder(source, out, `${name}-dir`));
    else if (!path.endsWith(".java")) archives.push(source);
    else if (stats) {
      const folder = joinPath(
        `${out}/${name}-srcs`,
        packageOfFile(root, path)
          .replace(/[./]+/g, "/")
          .replace(/^\/|\/$/g, ""),
      );
      links.file(source, `${folder}/${baseName(path)}`);
      paths.add(`${out}/${name}-srcs`);
    }
  }
  return {
    roots: Array.from(paths, (path) => ({ path, kind: "generated", isTest, packagePrefix: "" })),
    isIncomplete: archives.length > 0,
  };
}

function stemOf({ target: { resourcesRoot }, directory, sourceRoots, isTest }: ModuleMember): string {
  const isBeside =
    resourcesRoot !== undefined && resourcesRoot !== directory && parentPath(resourcesRoot) === directory;
  if (isBeside && sourceRoots.has(resourcesRoot)) return baseName(resourcesRoot);
  return isTest ? "test" : "src";
}

// Finds the source roots of a target from the packages that its files declare.

const COMMENT_OR_LITERAL = /\/\*.*?\*\/|\/\/[^\r\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/gs;
const PACKAGE = /(?<![\p{L}\p{N}_$])package\s([^;{]+);/u;

/** Empty for the default package. */
export function declaredPackage(source: string): string {
  return PACKAGE.exec(source.replace(COMMENT_OR_LITERAL, " "))?.[1].replace(/\s/g, "") ?? "";
}

function packageOfFile(root: string, path: string): string {
  return declaredPackage(readIfPresent(root, path)?.toString() ?? "");
}

/** The package prefix of each root, by its path. A root never lies above the target's directory. */
export function sourceRootsOf(
  root: string,
  directory: string,
  { sources, resourcesRoot }: JavaTarget,
): Map<string, string> {
  const folders = new Map<string, string[]>();
  for (const source of sources) remember(folders, parentPath(source), () => []).push(source);
  const roots = new Map<string, string>();
  for (const [folder, files] of folders) {
    const isBelowGiven =
      resourcesRoot !== undefined && isWithin(resourcesRoot, directory) && isWithin(folder, resourcesRoot);
    const top = isBelowGiven ? resourcesRoot : directory;
    // Asking one file is enough, but an empty one or a `module-info.java` does not say.
    let declared = "";
    for (const file of files) declared ||= packageOfFile(root, file);
    const prefix = declared === "" ? [] : declared.split(".");
    let path = folder;
    while (path !== top && prefix.at(-1) === baseName(path)) {
      prefix.pop();
      path = parentPath(path);
    }
    addRoot(roots, path, prefix.join("."));
  }
  return roots;
}

/** Files in the wrong folder disagree about a root's prefix, and the shortest then stays. */
function addRoot(roots: Map<string, string>, path: string, prefix: string): void {
  if (prefix.length <= (roots.get(path) ?? prefix).length) roots.set(path, prefix);
}
