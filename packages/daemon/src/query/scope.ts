// Where a query is asked, which decides what its words mean as targets and as files.

import { basename, dirname, isAbsolute, join, relative } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import { realPathOf } from "../files/disk.ts";
import type { Loader } from "../loading/loader.ts";
import { type CellPath, resolvePath } from "../project/paths.ts";
import type { CommandLinePattern } from "../project/patterns.ts";
import type { Project } from "../project/project.ts";
import type { QueryDialect } from "./language/signatures.ts";

export interface QueryScope {
  readonly ctx: Ctx;
  readonly project: Project;
  readonly loader: Loader;
  /** Relative to the project. */
  readonly cwd: string;
}

export function parseLiteral(
  { ctx, project, cwd }: QueryScope,
  literal: string,
  dialect: QueryDialect,
): CommandLinePattern {
  const pattern = project.commandLinePattern(ctx, literal, cwd);
  const refuse = (part: string, remedy: string): UserError =>
    new UserError(`\`${literal}\` has ${part}, which a word of ${dialect} cannot have`, { remedy });
  if (pattern.modifiers) throw refuse("a `?modifier`", "use --modifier, or cquery with --target-universe");
  if (pattern.configuration && dialect === "uquery") throw refuse("a configuration", "use cquery");
  if (pattern.kind === "target" && pattern.label.subTargets.length > 0 && dialect !== "aquery") {
    throw refuse("a sub-target", `write \`${pattern.label.target}\``);
  }
  return pattern;
}

// What a file's name means in a query or on the command line.

/** `cell//path`, an absolute path, or one relative to `cwd`, which is itself relative to the project. */
export function parseFileLiteral(ctx: Ctx, project: Project, literal: string, cwd: string): CellPath {
  const cells = project.cells(ctx);
  const [, alias, inCell] = /^@?([^/]*)\/\/(.*)$/s.exec(literal) ?? [];
  const aliases = project.aliasesAt(ctx, cwd);
  const path =
    alias === undefined
      ? resolvePath(isAbsolute(literal) ? "" : cwd, relativeToProject(project.root, literal))
      : resolvePath(cells.get(aliases.resolve(alias)).path, inCell);
  if (path === undefined) throw new UserError(`\`${literal}\` is outside the project`);
  return cells.cellPathOf(path);
}

/** A relative path stays as it is. An absolute one may reach the project through a symlink. */
export function relativeToProject(root: string, path: string): string {
  if (!isAbsolute(path)) return path;
  let below = "";
  for (let directory = path; directory !== dirname(directory); directory = dirname(directory)) {
    if (directory === root || realPathOf(directory) === root) return below;
    below = join(basename(directory), below);
  }
  return relative(root, realPathOf(path) ?? path);
}
