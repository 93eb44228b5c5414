// Finds the rules, functions and other values that the arguments of `bk docs` name.

import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { Globals, Value } from "@bk/starlark";
import { docstringOfFile } from "@bk/starlark/function-reference.ts";
import type { CellPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import { lookUp } from "./documentation.ts";
import { findStarlarkFiles, pathInProject } from "./files.ts";

const DEFINITION = /^\ufeff?(?:def\s+([\p{L}\d_]+)|([\p{L}\d_]+)\s*[=:])/gmu;

export type FoundDeclaration = readonly [name: string, value: Value];

export interface FoundModule {
  readonly path: CellPath;
  /** The file's docstring, unless one name was asked for. */
  readonly doc: string;
  readonly declarations: readonly FoundDeclaration[];
}

function workingCell({ workspace, ctx }: CommandContext): CellPath {
  return workspace.project.cells(ctx).cellPathOf(ctx.session.cwd);
}

/** What build files in the working directory have without a `load`. */
export function predeclaredHere(context: CommandContext): Promise<Globals> {
  return context.workspace.loader.predeclared(context.ctx, workingCell(context).cell, "build");
}

/** For `FILE` or `FILE:NAME`, where the file is a path or a label. Nothing for any other argument. */
export async function findInFile(context: CommandContext, argument: string): Promise<FoundModule | undefined> {
  const [, file, name] = /^(.*\.(?:bzl|bxl))(?::(.+))?$/.exec(argument) ?? [];
  if (file === undefined) return undefined;
  const { workspace, ctx, invocation } = context;
  const { loader, project } = workspace;
  const cells = project.cells(ctx);
  const isLabel = file.includes("//") || file.startsWith(":");
  const inProject = isLabel ? "" : pathInProject(project, resolve(invocation.absoluteCwd, file));
  if (inProject === undefined) throw new UserError(`\`${file}\` is outside the project`);
  const id = isLabel
    ? loader.loadedFrom(ctx, workingCell(context), file)
    : loader.moduleId(ctx, cells.cellPathOf(inProject));
  const { exports } = await loader.module(ctx, id);
  const path = { cell: id.cell, path: id.path };
  if (name === undefined) {
    const text = decodeText(readFileSync(resolve(project.root, cells.diskPath(path))), file);
    return { path, doc: docstringOfFile(file, text), declarations: [...exports] };
  }
  const value = lookUp(exports, name);
  if (value !== undefined) return { path, doc: "", declarations: [[name, value]] };
  throw new UserError(`\`${file}\` does not export \`${name}\``, { remedy: didYouMean(name, exports.keys()) });
}

/** What build files have under the name, and what the .bzl files of the project or else of the prelude export under it. */
export async function findByName(context: CommandContext, written: string): Promise<FoundDeclaration[]> {
  const { workspace, ctx } = context;
  const { loader } = workspace;
  // Rules' authors know these types by the variable that holds them.
  const name = written.replace(/^ctx\.actions\b/, "AnalysisActions").replace(/^ctx\b/, "AnalysisContext");
  const predeclared = await predeclaredHere(context);
  const values = new Set([lookUp(predeclared, name)].filter((value) => value !== undefined));
  const failures: unknown[] = [];
  const defined = new Set<string>();
  for (const [file, path] of modulesToSearch(context, values.size === 0)) {
    // Only a file that seems to define the name is evaluated.
    const names = Array.from(readFileSync(file, "utf8").matchAll(DEFINITION), (match) => match[1] ?? match[2]);
    for (const each of names) defined.add(each);
    if (!names.includes(name.split(".")[0])) continue;
    const [outcome] = await ctx.settleAll([loader.moduleNode(loader.moduleId(ctx, path))]);
    const value = outcome.ok ? lookUp(outcome.value.exports, name) : undefined;
    if (value !== undefined) values.add(value);
    if (!outcome.ok) failures.push(outcome.error);
  }
  if (values.size > 0) return [...values].map((value) => [name, value]);
  if (failures.length > 0) throw failures[0];
  const candidates = [...predeclared.keys(), ...defined].filter((each) => !each.startsWith("_"));
  throw new UserError(`no rule, macro or builtin is named \`${written}\``, {
    remedy: didYouMean(name, candidates) ?? "`bk docs` lists those that need no `load`",
  });
}

function modulesToSearch({ workspace, ctx }: CommandContext, withPrelude: boolean): [file: string, path: CellPath][] {
  const { loader, project } = workspace;
  const cells = project.cells(ctx);
  const prelude = loader.prelude(ctx)?.cell;
  const modules = findStarlarkFiles(project.root, [], { project, ctx })
    .map((file): [string, CellPath] => [file, cells.cellPathOf(relative(project.root, file))])
    .filter(([, { cell }]) => cell !== prelude);
  if (withPrelude && prelude !== undefined) {
    // It may be an external cell, which lies outside the project.
    const directory = resolve(project.root, cells.diskPath({ cell: prelude, path: "" }));
    for (const file of findStarlarkFiles(directory, []))
      modules.push([file, { cell: prelude, path: relative(directory, file) }]);
  }
  return modules.filter(([file]) => file.endsWith(".bzl"));
}
