// `bk audit includes`.

import { resolve } from "node:path";
import { DiagnosticError, UserError } from "@bk/diagnostics";
import { auditIncludes } from "@bk/protocol/commands/audit/project.ts";
import { type Json, jsonObject, writeJson } from "../../loading/json.ts";
import { formatCellPath } from "../../project/paths.ts";
import { packageOfBuildFile, transitiveLoads } from "../../query/environments/loads.ts";
import type { QueryScope } from "../../query/environments/scope.ts";
import { parseFileLiteral } from "../../query/file-literals.ts";
import { defineHandler } from "../command.ts";
import { queryScopeOf } from "../shared/query-scope.ts";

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
