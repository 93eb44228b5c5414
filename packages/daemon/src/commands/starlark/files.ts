// Finds, reads and rewrites the Starlark files that a command line names.

import { readdirSync, readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText, encodeLike } from "@bk/formats/text.ts";
import type { EditedFile } from "@bk/protocol/offline.ts";
import type { Ctx } from "../../events/invocation.ts";
import { statIfPresent } from "../../files/disk.ts";
import { replaceFile } from "../../ide/writing/disk.ts";
import type { SourceFile } from "../../loading/modules/interpreter.ts";
import { PACKAGE_FILE_NAMES } from "../../loading/packages/source-tree.ts";
import type { Project } from "../../project/project.ts";

const DEFAULT_BUILD_FILES = ["BUCK", "BUCK.v2"];
const SKIPPED = new Set([".git", ".hg", ".sl", "buck-out", "node_modules"]);

/** Absolute paths. A named file is taken whatever its name; a search skips symlinks and what the project ignores. */
export function findStarlarkFiles(
  cwd: string,
  paths: readonly string[],
  within?: { readonly project: Project; readonly ctx: Ctx },
): string[] {
  const found = new Set<string>();
  const isIgnored = within?.project.filesSettings(within.ctx).isIgnored;
  const search = (directory: string): void => {
    const inProject = within && pathInProject(within.project, directory);
    const buildFiles =
      within && inProject !== undefined
        ? within.project.buildFileNames(within.ctx, within.project.cells(within.ctx).cellPathOf(inProject).cell)
        : DEFAULT_BUILD_FILES;
    for (const entry of readdirSync(directory, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const { name } = entry;
      const isWanted = entry.isFile() && (kindOf(name) !== "build" || buildFiles.includes(name));
      if (!isWanted && (!entry.isDirectory() || SKIPPED.has(name))) continue;
      if (inProject !== undefined && isIgnored?.(join(inProject, name))) continue;
      if (isWanted) found.add(join(directory, name));
      else search(join(directory, name));
    }
  };
  for (const path of paths.length > 0 ? paths : ["."]) {
    const absolute = resolve(cwd, path);
    const stats = statIfPresent(absolute);
    if (stats?.isDirectory()) search(absolute);
    else if (stats?.isFile()) found.add(absolute);
    else throw new UserError(`\`${path}\` ${stats ? "is not a file or a directory" : "does not exist"}`);
  }
  return [...found];
}

export function kindOf(name: string): SourceFile["kind"] {
  if (/\.(bzl|bxl)$/.test(name)) return "module";
  return PACKAGE_FILE_NAMES.includes(name) ? "package" : "build";
}

export function pathInProject({ root }: Project, absolute: string): string | undefined {
  const path = relative(root, absolute);
  return path === ".." || path.startsWith("../") ? undefined : path;
}

export function openForEditing(cwd: string, absolute: string): EditedFile {
  const name = relative(cwd, absolute);
  const bytes = readFileSync(absolute);
  const text = decodeText(bytes, name);
  return {
    name,
    text,
    differsFrom: (edited) => !encodeLike(bytes, text, edited).equals(bytes),
    save: (edited) => replaceFile(cwd, name, encodeLike(bytes, text, edited), true),
  };
}
