// `bk audit file-package`.

import { UserError } from "@bk/diagnostics";
import { auditFilePackage } from "@bk/protocol/commands/audit/project.ts";
import { jsonObject, writeJson } from "../../loading/json.ts";
import { PackageLabel } from "../../project/labels.ts";
import { formatCellPath, parentPath } from "../../project/paths.ts";
import type { QueryScope } from "../../query/environments/scope.ts";
import { parseFileLiteral } from "../../query/file-literals.ts";
import { defineHandler } from "../command.ts";
import { queryScopeOf } from "../shared/query-scope.ts";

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
