// Makes the node_modules that a manager has installed in a skeleton, the *stage*, work wherever they are put.

import * as fs from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import type { Layout } from "../typescript/tree.ts";

/** A file with an injected package's directory. pnpm copies it with the package, which shows where the copies are. */
export const INJECTED_MARK = "bk-injected-from.txt";

export interface Relocated {
  readonly layout: Layout;
  readonly copies: InjectedCopies;
}

/** `folders` are the outermost node_modules, from the stage. */
export function relocate(stage: string, folders: readonly string[]): Relocated {
  const copies: InjectedCopies = {};
  const programs: string[] = [];
  const visit = (folder: string): void => {
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (entry.isSymbolicLink()) makeRelative(path, stage);
      if (entry.isDirectory()) visit(path);
      else if (folder.endsWith("/node_modules/.bin")) programs.push(path);
      else if (entry.name === INJECTED_MARK) copies[relative(stage, folder)] ??= fs.readFileSync(path, "utf8");
    }
  };
  for (const folder of folders) visit(join(stage, folder));
  const isOwn = (path: string): boolean =>
    !path.split("/").includes("node_modules") ||
    Object.keys(copies).some((copy) => path.startsWith(`${copy}/`) && !path.startsWith(`${copy}/node_modules/`));
  for (const path of programs) relocateProgram(path, stage, isOwn);
  // Remove the placeholder programs, which would silently do nothing if no build replaced them.
  for (const copy of Object.keys(copies).map((path) => join(stage, path))) {
    const placeholders = fs.existsSync(copy) ? fs.readdirSync(copy) : [];
    for (const name of placeholders.filter((each) => each !== "package.json" && each !== "node_modules"))
      fs.rmSync(join(copy, name), { recursive: true });
  }
  return { layout: layoutOf(stage, folders, copies), copies };
}

/** An install script may have made an absolute link into the stage. */
function makeRelative(link: string, stage: string): void {
  const target = fs.readlinkSync(link);
  if (!target.startsWith(`${stage}/`)) return;
  fs.rmSync(link);
  fs.symlinkSync(relative(dirname(link), target) || ".", link);
}

/** `isOwn` says whether a path from the stage belongs to a package of the workspace. */
function relocateProgram(path: string, stage: string, isOwn: (path: string) => boolean): void {
  if (!fs.lstatSync(path).isSymbolicLink()) {
    // pnpm's scripts set NODE_PATH.
    const text = fs.readFileSync(path, "utf8");
    const relocated = text.replaceAll(stage, () => `$basedir/${relative(dirname(path), stage)}`);
    if (relocated !== text) fs.writeFileSync(path, relocated);
    return;
  }
  const target = fs.existsSync(path) ? fs.realpathSync(path) : undefined;
  if (target === undefined || !isOwn(relative(stage, target))) return;
  // A manager makes a workspace's own program executable, which its source or a compiler's output may not be.
  const interpreter = /^#!(.*)/.exec(fs.readFileSync(target, "utf8"))?.[1] ?? "";
  const quoted = `'${relative(dirname(path), target).replaceAll("'", "'\\''")}'`;
  fs.rmSync(path);
  fs.writeFileSync(path, `#!/bin/sh\nexec ${interpreter} "\${0%/*}"/${quoted} "$@"\n`, { mode: 0o755 });
}

/** For the TypeScript rules. */
function layoutOf(stage: string, folders: readonly string[], copies: InjectedCopies): Layout {
  const below = (folder: string): string[] =>
    fs
      .readdirSync(join(stage, folder))
      .filter((name) => !name.startsWith("."))
      .map((name) => join(folder, name))
      .flatMap((path) => (basename(path).startsWith("@") ? below(path) : path));
  const all = folders.flatMap(below).sort();
  const links = all.flatMap((path) => {
    const isLink = fs.lstatSync(join(stage, path)).isSymbolicLink();
    const target = isLink ? join(dirname(path), fs.readlinkSync(join(stage, path))) : path;
    const source = copies[target] ?? target;
    return source.split("/").includes("node_modules") ? [] : [[path, source]];
  });
  const byPath = Object.fromEntries(links);
  return { packages: all.filter((path) => !(path in byPath)), links: byPath };
}

// The files in a node_modules that say what was installed there.

/** The package managers' state files. They hold times and paths of one machine, so bk removes them. */
export const MANAGER_STATE = [
  ".modules.yaml",
  ".package-lock.json",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
];

/** From the workspace. It holds `InjectedCopies`, if there are any. */
export const INJECTED_COPIES = "node_modules/.injected.json";

/** Maps each copy's directory to its source package's. Both are relative to the project's root. */
export type InjectedCopies = Record<string, string>;
