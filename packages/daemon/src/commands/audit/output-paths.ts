// The `bk audit` commands about a path in buck-out.

import { auditOutput, auditParse } from "@bk/protocol/commands/audit.ts";
import { writeJson } from "../../loading/json.ts";
import { formatCellPath } from "../../project/paths.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { findOutputWriter, type OutputPath, readOutputPath } from "../../query/output-path.ts";
import { printResult } from "../../query/print.ts";
import { targetSet } from "../../query/sets.ts";
import { defineHandler } from "../command.ts";
import { attributeFilter, matchesAny, writeAll } from "../shared/printing.ts";
import { configuredScopeOf } from "../shared/target-lookup.ts";

// `bk audit output`. It succeeds whatever it finds, so scripts tell the cases apart by the words that they know from Buck2.

export const auditOutputHandler = defineHandler(auditOutput, async (options, context) => {
  const { workspace, stdout } = context;
  const scope = configuredScopeOf(options, context);
  const env = actionEnvironment(scope, workspace.analyzer);
  const found = await findOutputWriter(scope, env, readOutputPath(context.ctx, workspace, options.args[0]));
  switch (found.kind) {
    case "content_based":
      return stdout.write(`${found.target}\n`);
    case "other_configuration":
      return stdout.write(`Platform configuration did not match the path's hash; its target is ${found.target}\n`);
    case "none":
      return stdout.write("Failed to find an action that produced the output path\n");
    case "action": {
      const wanted = attributeFilter(options);
      const format = options.json || wanted ? "json" : "list";
      const settings = { graph: env, view: env.view, format, wanted, pathOf: formatCellPath } as const;
      return writeAll(
        stdout,
        await printResult<ActionNode>({ kind: "targets", targets: targetSet([found.node]) }, settings),
      );
    }
  }
});

export const auditParseHandler = defineHandler(auditParse, async (options, context) => {
  const wanted = matchesAny(options.outputAttribute.length > 0 ? options.outputAttribute : [""]);
  const parts = new Map<string, string>();
  for (const [name, value] of Object.entries(
    partsOf(readOutputPath(context.ctx, context.workspace, options.args[0])),
  )) {
    if (value !== undefined && wanted(name)) parts.set(name, value);
  }
  if (options.json) context.stdout.write(`${writeJson(parts, "")}\n`);
  else for (const value of parts.values()) context.stdout.write(`${value}\n`);
});

function partsOf(path: OutputPath): Record<string, string | undefined> {
  const label = path.target?.toString();
  return {
    ...(path.area === "bxl" ? { bxl_function_label: label } : { cell_path: `${path.directory}`, target_label: label }),
    attr_hash: path.attrHash,
    short_artifact_path: path.area === "rule" ? path.shortPath : undefined,
    config_hash: path.configHash,
    content_hash: path.contentHash,
    full_artifact_path_no_hash: path.pathWithoutHash,
  };
}
