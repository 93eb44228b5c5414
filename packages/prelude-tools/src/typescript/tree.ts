// A tree with the project's layout, made of libraries' outputs and links to npm packages.

import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Installation, linkInstallation } from "./installation.ts";

export interface Layer {
  readonly files?: string;
  /** See `origins.ts`. */
  readonly origins?: string;
  readonly npm: readonly Installation[];
}

export function copyInto(tree: string, path: string, file: string): void {
  mkdirSync(dirname(join(tree, path)), { recursive: true });
  copyFileSync(file, join(tree, path));
}

/** Adds to the files that are in `tree` already. */
export function addLayers(tree: string, layers: readonly Layer[]): void {
  mkdirSync(tree, { recursive: true });
  for (const { files } of layers) if (files) addFiles(tree, files);
  const installations = new Map(layers.flatMap(({ npm }) => npm).map((each) => [each.tree, each]));
  for (const installation of installations.values()) linkInstallation(installation, tree);
  // Without one, Node and tsc would go on to a package.json above the tree, which is no declared input.
  const manifest = join(tree, "package.json");
  if (!existsSync(manifest)) writeFileSync(manifest, '{"type":"module"}');
}

function addFiles(tree: string, directory: string): void {
  for (const path of readdirSync(directory, { recursive: true, encoding: "utf8" })) {
    const file = join(directory, path);
    if (statSync(file).isDirectory()) continue;
    if (!existsSync(join(tree, path))) copyInto(tree, path, file);
    else if (!readFileSync(file).equals(readFileSync(join(tree, path)))) {
      throw new Error(`two targets make different files at ${path}; one is ${file}`);
    }
  }
}
