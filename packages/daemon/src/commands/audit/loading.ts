// The `bk audit` commands about cells, files and packages.

import { join, resolve } from "node:path";
import { DiagnosticError, UserError } from "@bk/diagnostics";
import {
  auditCell,
  auditFilePackage,
  auditIncludes,
  auditPackageValues,
  auditPrelude,
} from "@bk/protocol/commands/audit.ts";
import { FieldsObject, typeName } from "@bk/starlark";
import { type Json, jsonObject, sortedByKey, writeJson } from "../../loading/json.ts";
import type { PackageSettings } from "../../loading/packages/package-settings.ts";
import { visibilityCapsToJson, visibilityToJson } from "../../loading/targets/visibility.ts";
import { PackageLabel } from "../../project/labels.ts";
import { formatCellPath, parentPath } from "../../project/paths.ts";
import { packageOfBuildFile, transitiveLoads } from "../../query/environments/loads.ts";
import type { QueryScope } from "../../query/scope.ts";
import { parseFileLiteral } from "../../query/scope.ts";
import { defineHandler } from "../command.ts";
import { queryScopeOf } from "../shared/target-lookup.ts";

export const auditCellHandler = defineHandler(auditCell, async (options, { workspace, ctx, invocation, stdout }) => {
  const cells = workspace.project.cells(ctx);
  const aliases = workspace.project.aliasesAt(ctx, invocation.cwd);
  const everyName = options.aliases ? [...aliases.names.keys()] : cells.all.map(({ name }) => name);
  const names = options.args.length > 0 ? options.args : everyName;
  const paths = new Map(names.map((name) => [name, join(workspace.root, cells.get(aliases.resolve(name)).path)]));
  if (options.json) stdout.write(`${writeJson(options.pathsOnly ? [...paths.values()] : paths, "")}\n`);
  else for (const [name, path] of paths) stdout.write(options.pathsOnly ? `${path}\n` : `${name}: ${path}\n`);
});

export const auditPreludeHandler = defineHandler(auditPrelude, async (_options, { workspace, ctx, stdout }) => {
  const id = workspace.loader.prelude(ctx);
  if (!id) throw new UserError("this project has no prelude", { remedy: "a prelude is a cell named `prelude`" });
  const { exports } = await workspace.loader.module(ctx, id);
  const symbols = new Map(exports);
  const native = exports.get("native");
  if (native instanceof FieldsObject)
    for (const [at, name] of native.names.entries()) symbols.set(name, native.values[at]);
  for (const [name, value] of sortedByKey(symbols)) stdout.write(`${name}: ${typeName(value)}\n`);
});

export const auditIncludesHandler = defineHandler(auditIncludes, async ({ args, json }, context) => {
  const { stdout, invocation } = context;
  const answers = new Map<string, Json>();
  let lastFound: string[] | undefined;
  for (const path of args) {
    try {
      const includes = await includesOf(queryScopeOf(context), path);
      answers.set(path, jsonObject({ includes }));
      lastFound = includes;
      if (!json) stdout.write(`# ${path}\n\n${includes.map((include) => `${include}\n`).join("")}`);
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      invocation.report(error);
      answers.set(path, jsonObject({ $error: error.message }));
    }
  }
  if (json) stdout.write(`${writeJson(answers.size === 1 && lastFound ? lastFound : answers, "")}\n`);
});

/** Absolute paths. */
async function includesOf(scope: QueryScope, path: string): Promise<string[]> {
  const { ctx, project, loader, cwd } = scope;
  const cells = project.cells(ctx);
  const file = parseFileLiteral(ctx, project, path, cells.get(cells.cellPathOf(cwd).cell).path);
  const pkg = packageOfBuildFile(scope, file);
  if (!pkg) {
    const remedy = loader.tree.suggestPath(ctx, file, "files");
    throw new UserError(`\`${formatCellPath(file)}\` is not a build file`, { remedy });
  }
  const loads = await transitiveLoads(scope, [await loader.package(ctx, pkg)]);
  return Array.from(loads.values(), (load) => resolve(project.root, cells.diskPath(load)));
}

type Answer = { package: string } | { error: string };

export const auditFilePackageHandler = defineHandler(auditFilePackage, async ({ args, json }, context) => {
  const answers = args.map((path) => ({ path, answer: answerFor(queryScopeOf(context), path) }));
  if (json) {
    context.stdout.write(`${writeJson(new Map(answers.map(({ path, answer }) => [path, jsonObject(answer)])), "")}\n`);
    return;
  }
  for (const { path, answer } of answers) {
    context.stdout.write(`${path}: ${"package" in answer ? answer.package : `Error: ${answer.error}`}\n`);
  }
});

/** A path without a package is an answer, not a failure of the command. */
function answerFor({ ctx, project, loader, cwd }: QueryScope, path: string): Answer {
  try {
    const file = parseFileLiteral(ctx, project, path, cwd);
    const directory = PackageLabel.of(file.cell, parentPath(file.path));
    if (!loader.tree.entries(ctx, directory)) {
      return { error: `there is no directory \`${loader.tree.displayPath(ctx, directory)}\`` };
    }
    const pkg = loader.packageOf(ctx, file);
    return pkg ? { package: `${pkg}` } : { error: `no directory above \`${formatCellPath(file)}\` has a build file` };
  } catch (error) {
    if (error instanceof UserError) return { error: error.message };
    throw error;
  }
}

export const auditPackageValuesHandler = defineHandler(auditPackageValues, async ({ args }, context) => {
  const { workspace, ctx, invocation, stdout } = context;
  const { project, loader } = workspace;
  const answers = new Map<string, Json>();
  for (const text of args) {
    const { cell, path } = parseFileLiteral(ctx, project, text.replace(/:$/, ""), invocation.cwd);
    const directory = PackageLabel.of(cell, path);
    if (!loader.tree.entries(ctx, directory)) throw loader.tree.missingPackage(ctx, directory);
    answers.set(`${directory}`, settingsToJson(await loader.settings(ctx, directory)));
  }
  stdout.write(`${writeJson(answers, "")}\n`);
});

function settingsToJson({ values, visibility, withinView, visibilityCaps }: PackageSettings): Json {
  return new Map<string, Json>(Array.from(values, ([key, { json }]) => [key, json]))
    .set("visibility", visibilityToJson(visibility))
    .set("within_view", visibilityToJson(withinView))
    .set("visibility_cap", visibilityCapsToJson(visibilityCaps));
}
