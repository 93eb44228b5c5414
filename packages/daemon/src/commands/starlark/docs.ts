// `bk docs`: finds the declarations that its arguments name.

import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { docs as docsCommand } from "@bk/protocol/commands/starlark/starlark.ts";
import { type Globals, StarlarkFunction, type Value } from "@bk/starlark";
import { RuleValue } from "../../loading/globals/rule.ts";
import type { CellPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import { describe } from "./describe.ts";
import { documentationOf, lookUp } from "./documentation.ts";
import { findStarlarkFiles, pathInProject } from "./files.ts";

/** What bk's prelude has in place of a rule that only Meta's has. */
const STAND_IN = "_unavailable";
const DEFINITION = /^\ufeff?(?:def\s+([\p{L}\d_]+)|([\p{L}\d_]+)\s*[=:])/gmu;

type Found = readonly [name: string, value: Value];

export async function docs({ args, json }: OptionsOf<typeof docsCommand>, context: CommandContext): Promise<void> {
  const { workspace, ctx, stdout } = context;
  const here = workspace.project.cells(ctx).cellPathOf(ctx.session.cwd);
  const predeclared = (): Promise<Globals> => workspace.loader.predeclared(ctx, here.cell, "build");
  const found: Found[] = args.length === 0 ? [...(await predeclared())].filter(isListed) : [];
  for (const arg of args) {
    const [, file, name] = /^(.*\.(?:bzl|bxl))(?::(.+))?$/.exec(arg) ?? [];
    found.push(...(file ? await inFile(context, here, file, name) : await byName(context, await predeclared(), arg)));
  }
  if (json) {
    const entries = await Promise.all(found.map((each) => toJson(context, each)));
    stdout.write(`${JSON.stringify(entries, undefined, 2)}\n`);
    return;
  }
  const blocks =
    args.length === 0 ? listNames(found) : await Promise.all(found.map((each) => describe(context, ...each)));
  stdout.write(`${blocks.flat().filter(Boolean).join("\n\n")}\n`);
}

async function toJson(context: CommandContext, [name, value]: Found): Promise<object> {
  const documentation = await documentationOf(context, name, value);
  if (documentation) return { name, ...documentation };
  const [, ...blocks] = await describe(context, name, value);
  return { name, kind: "other", doc: blocks.filter(Boolean).join("\n\n") };
}

function isListed([name, value]: Found): boolean {
  return !name.startsWith("_") && !(value instanceof StarlarkFunction && value.name === STAND_IN);
}

function listNames(found: readonly Found[]): string[][] {
  const kindOf = (value: Value): string =>
    value instanceof RuleValue || value instanceof StarlarkFunction ? "Rules and macros" : "Builtins";
  return ["Rules and macros", "Builtins"].map((kind) => {
    const lines = found.filter(([, value]) => kindOf(value) === kind).map(([name]) => `- ${name}`);
    return lines.length === 0 ? [] : [`# ${kind}`, lines.sort().join("\n")];
  });
}

async function inFile(
  context: CommandContext,
  here: CellPath,
  file: string,
  name: string | undefined,
): Promise<Found[]> {
  const { workspace, ctx, invocation } = context;
  const { loader, project } = workspace;
  const isLabel = file.includes("//") || file.startsWith(":");
  const path = isLabel ? "" : pathInProject(project, resolve(invocation.absoluteCwd, file));
  if (path === undefined) throw new UserError(`\`${file}\` is outside the project`);
  const id = isLabel ? loader.loadedFrom(ctx, here, file) : loader.moduleId(ctx, project.cells(ctx).cellPathOf(path));
  const { exports } = await loader.module(ctx, id);
  if (name === undefined) return [...exports];
  const value = lookUp(exports, name);
  if (value !== undefined) return [[name, value]];
  throw new UserError(`\`${file}\` does not export \`${name}\``, { remedy: didYouMean(name, exports.keys()) });
}

/** What build files have under the name, and what the project's own .bzl files export under it. */
async function byName(context: CommandContext, predeclared: Globals, name: string): Promise<Found[]> {
  const { workspace, ctx } = context;
  const { loader, project } = workspace;
  const values = new Set([lookUp(predeclared, name)].filter((value) => value !== undefined));
  const skippedCell = values.size > 0 ? loader.prelude(ctx)?.cell : undefined;
  const failures: unknown[] = [];
  const defined = new Set<string>();
  for (const file of findStarlarkFiles(project.root, [], { project, ctx })) {
    const path = project.cells(ctx).cellPathOf(relative(project.root, file));
    if (!file.endsWith(".bzl") || path.cell === skippedCell) continue;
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
  throw new UserError(`no rule, macro or builtin is named \`${name}\``, {
    remedy: didYouMean(name, [...predeclared.keys(), ...defined]) ?? "`bk docs` lists those that need no `load`",
  });
}
