// Which files of a package in the project its targets name.

import { posix } from "node:path";
import type { Inputs } from "../importing.ts";
import { directoryOf, joinPaths } from "../manifests.ts";
import { MANIFEST } from "./find.ts";
import type { Unit } from "./units.ts";

/**
 * All that its crates, build script and tests may read, from its directory. Like `cargo package`, it leaves out other
 * packages, and what tools have written. Under `tests`, such things are test data.
 */
export function filesOfPackage(inputs: Inputs, directory: string, members: ReadonlySet<string>): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const folder of pending) {
    const entries = inputs.list(joinPaths(directory, folder)) ?? [];
    const isData = /(^|\/)(tests?|testdata|fixtures)(\/|$)/.test(folder);
    const isOther = entries.some(({ name }) => name === "CACHEDIR.TAG" || (name === MANIFEST && !isData));
    if (folder !== "" && (isOther || members.has(joinPaths(directory, folder)))) continue;
    for (const { name, kind } of entries) {
      const path = joinPaths(folder, name);
      // A name with a colon would be taken for a label.
      if (name.includes(":") || (!isData && (name.startsWith(".") || name === "node_modules"))) continue;
      if (kind === "directory") pending.push(path);
      else if (kind === "file" || leadsSomewhere(inputs, joinPaths(directory, path))) files.push(path);
    }
  }
  return files.sort();
}

function leadsSomewhere({ isFile, list }: Inputs, link: string): boolean {
  return isFile(link) || list(link) !== undefined;
}

/**
 * The files that a crate is sure enough to read that they belong in its key: the modules beside a library's or a
 * program's root. A test or an example shares its folder with others, so it names only its root.
 */
export function sourcesOfCrate({ kind, root }: Unit, files: readonly string[], roots: readonly string[]): string[] {
  const folder = directoryOf(root);
  const isAlone = !roots.some((other) => other !== root && directoryOf(other) === folder);
  const ownsFolder = folder !== "" && (kind === "lib" || (isAlone && posix.basename(root) === "main.rs"));
  const isModule = (path: string): boolean =>
    path.startsWith(`${folder}/`) && path.endsWith(".rs") && !roots.includes(path) && !path.startsWith("src/bin/");
  return [root, ...(ownsFolder ? files.filter(isModule) : [])];
}
