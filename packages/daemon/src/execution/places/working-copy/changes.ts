// Finds what a command has written in its working copy, and makes an output of that.

import { copyFileSync, mkdirSync, readdirSync, readlinkSync, symlinkSync } from "node:fs";
import { dirname, relative } from "node:path";
import { type Content, childPath, contentAt, fileContent, sameContent } from "../../../files/content.ts";
import { digestOfFile } from "../../../files/digest.ts";
import { isExecutable, lstatIfPossible } from "../../../files/disk.ts";
import { isWithin, parentPath } from "../../../project/paths.ts";

/** For a command that is not observed: call the result afterwards, for the paths that differ then. */
export function watchByComparing(tree: string): () => string[] {
  const before = stampsIn(tree);
  return () => {
    const after = stampsIn(tree);
    return [...new Set([...before.keys(), ...after.keys()])].filter((path) => before.get(path) !== after.get(path));
  };
}

/** No ctime, which moves when another copy links to the file. */
function stampsIn(tree: string): Map<string, string> {
  const stamps = new Map<string, string>();
  const directories = [""];
  for (const directory of directories) {
    for (const name of readdirSync(`${tree}/${directory}`)) {
      const path = childPath(directory, name);
      const stats = lstatIfPossible(`${tree}/${path}`);
      if (stats?.isDirectory()) directories.push(path);
      stamps.set(path, stats?.isDirectory() ? "" : `${stats?.ino} ${stats?.mode} ${stats?.size} ${stats?.mtimeMs}`);
    }
  }
  return stamps;
}

export function outermost(paths: readonly string[]): string[] {
  const all = new Set(paths);
  const isCovered = (path: string): boolean => path !== "" && (all.has(path) || isCovered(parentPath(path)));
  return [...all].filter((path) => !isCovered(parentPath(path)));
}

export interface Harvest {
  readonly tree: string;
  /** What the tree held when the command began. */
  readonly before: Content;
  readonly discards: RegExp | undefined;
  /** Absolute. */
  readonly output: string;
}

/** Copies what is new at or below `path` to the same path in the output. */
export async function keepChanges(harvest: Harvest, path: string): Promise<void> {
  const { tree, before, discards, output } = harvest;
  const [from, to] = [`${tree}/${path}`, `${output}/${path}`];
  const stats = discards?.test(path) ? undefined : lstatIfPossible(from);
  const old = contentAt(before, path);
  if (stats?.isDirectory()) {
    const names = readdirSync(from);
    if (names.length === 0 && old?.kind !== "directory") mkdirSync(to, { recursive: true });
    for (const name of names) await keepChanges(harvest, `${path}/${name}`);
  } else if (stats?.isSymbolicLink()) {
    const target = readlinkSync(from);
    if (old?.kind === "symlink" && old.target === target) return;
    mkdirSync(dirname(to), { recursive: true });
    symlinkSync(isWithin(target, tree) ? relative(dirname(from), target) || "." : target, to);
  } else if (stats?.isFile()) {
    if (old?.kind === "file" && sameContent(old, fileContent(await digestOfFile(from), isExecutable(stats)))) return;
    mkdirSync(dirname(to), { recursive: true });
    copyFileSync(from, to);
  }
}
