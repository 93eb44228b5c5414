// `bk audit parse`.

import { auditParse } from "@bk/protocol/commands/audit/targets.ts";
import { writeJson } from "../../loading/json.ts";
import { type OutputPath, readOutputPath } from "../../query/output-path.ts";
import { defineHandler } from "../command.ts";
import { matchesAny } from "../shared/attribute-filter.ts";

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
