// Lets `bk test` take files beside patterns.

import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { statIfPresent } from "../../files/disk.ts";
import { isListAttr } from "../../loading/attrs/values.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { PackageLabel } from "../../project/labels.ts";
import { formatCellPath, isWithin, parentPath } from "../../project/paths.ts";
import { parseFileLiteral } from "../../query/file-literals.ts";
import type { CommandContext } from "../command.ts";

/** The label of a target that has all the files of a directory, and stands only for those that no other target has. */
const LAST_OWNER = "last_owner";

/** Replaces each word that names a file by the labels of the targets that have it among their sources. */
export async function withOwners(words: readonly string[], command: CommandContext): Promise<string[]> {
  const patterns: string[] = [];
  for (const word of words) {
    const isFile = !word.includes("//") && statIfPresent(resolve(command.invocation.absoluteCwd, word))?.isFile();
    patterns.push(...(isFile && !isAlias(word, command) ? await ownersOf(word, command) : [word]));
  }
  return patterns;
}

function isAlias(word: string, { workspace, ctx }: CommandContext): boolean {
  return workspace.project.rootValue(ctx, "alias", word) !== undefined;
}

async function ownersOf(word: string, { workspace, ctx, invocation }: CommandContext): Promise<string[]> {
  const { project, loader } = workspace;
  const file = parseFileLiteral(ctx, project, word, invocation.cwd);
  const name = formatCellPath(file);
  const owners: TargetNode[] = [];
  // A package may name a file of a package below it, where the config allows that.
  let pkg: PackageLabel | undefined = PackageLabel.of(file.cell, parentPath(file.path));
  for (; pkg && owners.length === 0; pkg = pkg.parent()) {
    const buildFile = loader.tree.buildFile(ctx, pkg);
    if (buildFile === undefined) continue;
    const here = pkg;
    if (formatCellPath(here.file(buildFile)) === name) return [`${here}:`];
    for (const target of (await loader.package(ctx, here)).targets.values()) {
      if (target.inputs().some((path) => isWithin(name, formatCellPath(here.file(path))))) owners.push(target);
    }
  }
  const closer = owners.filter((target) => !isLastOwner(target));
  if (owners.length > 0) return (closer.length > 0 ? closer : owners).map(({ label }) => `${label}`);
  throw new UserError(`\`${word}\` is not a source of any target`, {
    remedy: "`bk test --affected REV //...` runs the tests that a change can reach",
  });
}

function isLastOwner(target: TargetNode): boolean {
  const labels = target.get("labels") ?? null;
  return isListAttr(labels) && labels.includes(LAST_OWNER);
}
