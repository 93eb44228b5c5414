// What an `npm_packages` output says about itself, and the links that put it into a tree.

import { lstatSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

export interface Installation {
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
export function linkInstallation({ root, tree, layout }: Installation, destination: string): void {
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
