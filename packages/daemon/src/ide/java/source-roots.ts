// Finds the source roots of a target from the packages that its files declare.

import { remember } from "../../general/collections.ts";
import { baseName, isWithin, parentPath } from "../../project/paths.ts";
import { readIfPresent } from "../writing/disk.ts";
import type { JavaTarget } from "./targets.ts";

const COMMENT_OR_LITERAL = /\/\*.*?\*\/|\/\/[^\r\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/gs;
const PACKAGE = /(?<![\p{L}\p{N}_$])package\s([^;{]+);/u;

/** Empty for the default package. */
export function declaredPackage(source: string): string {
  return PACKAGE.exec(source.replace(COMMENT_OR_LITERAL, " "))?.[1].replace(/\s/g, "") ?? "";
}

export function packageOfFile(root: string, path: string): string {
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
export function addRoot(roots: Map<string, string>, path: string, prefix: string): void {
  if (prefix.length <= (roots.get(path) ?? prefix).length) roots.set(path, prefix);
}
