// `bk targets --resolve-alias`.

import { DiagnosticError } from "@bk/diagnostics";
import type { TargetLabel } from "../../project/labels.ts";
import { onlyTarget } from "../../project/patterns.ts";
import type { CommandContext } from "../command.ts";

/** The target that each argument stands for. Each must exist. */
export async function resolveAliases(context: CommandContext, aliases: readonly string[]): Promise<TargetLabel[]> {
  const { workspace, ctx, invocation } = context;
  const labels: TargetLabel[] = [];
  for (const alias of aliases) {
    try {
      const { target } = onlyTarget(alias, workspace.project.commandLinePattern(ctx, alias, invocation.cwd));
      labels.push((await workspace.loader.target(ctx, target)).label);
    } catch (error) {
      throw error instanceof DiagnosticError ? error.within(`while resolving the alias \`${alias}\``) : error;
    }
  }
  return labels;
}
