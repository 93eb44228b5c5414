// A tree with the project's layout, made of libraries' outputs and links to npm packages.

import {
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";

export interface TreeLayer {
  readonly files?: string;
  /** See `ScriptOrigin`. */
  readonly origins?: string;
  readonly npm: readonly NpmInstallation[];
}

export function copyInto(tree: string, path: string, file: string): void {
  mkdirSync(dirname(join(tree, path)), { recursive: true });
  copyFileSync(file, join(tree, path));
}

/** Adds to the files that are in `tree` already. */
export function addLayers(tree: string, layers: readonly TreeLayer[]): void {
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

// What an `npm_packages` output says about itself, and the links that put it into a tree.

export interface NpmInstallation {
  /** The project's directory that the tree stands for. */
  readonly root: string;
  readonly tree: string;
  /** The file of its `Layout`, if that is not in the tree. */
  readonly layout?: string | null;
}

/** Paths start at the lock file's directory. */
export interface Layout {
  /** The packages that are not inside another. */
  readonly packages: readonly string[];
  /** The directory of each workspace, by its path under node_modules. */
  readonly links: Readonly<Record<string, string>>;
}

const LAYOUT_FILE = "layout.json";

export function writeLayout(tree: string, layout: Layout): void {
  writeFileSync(join(tree, LAYOUT_FILE), JSON.stringify(layout));
}

/** Packages lead to the installation, where they find each other. Workspaces lead to their place in `destination`. */
function linkInstallation({ root, tree, layout }: NpmInstallation, destination: string): void {
  const { packages, links }: Layout = JSON.parse(readFileSync(layout ?? join(tree, LAYOUT_FILE), "utf8"));
  for (const path of packages) link(join(destination, root, path), join(tree, path));
  for (const [path, workspace] of Object.entries(links)) {
    const target = join(destination, root, workspace);
    const isInside = !join(root, workspace).startsWith("..");
    if (isInside && lstatSync(target, { throwIfNoEntry: false })) link(join(destination, root, path), target);
  }
}

/** Makes a relative symlink, unless something is at `path` already. */
export function link(path: string, target: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) return;
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(relative(dirname(path), target), path);
}

// Maps a target's scripts back to their sources, for the places of test cases and for coverage.

export interface ScriptOrigin {
  /** From the project's root. */
  readonly source: string;
  /** Absent for a script that was copied. */
  readonly map?: {
    readonly version: 3;
    readonly sources: string[];
    readonly sourcesContent: string[];
    readonly names: string[];
    readonly mappings: string;
  };
}

/** By each script's path in a tree. Generated sources are left out. */
export function readOrigins(file: string): Map<string, ScriptOrigin> {
  return new Map(JSON.parse(readFileSync(file, "utf8")));
}
