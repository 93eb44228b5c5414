// `bk audit package-values`.

import { auditPackageValues } from "@bk/protocol/commands/audit/project.ts";
import { type Json, writeJson } from "../../loading/json.ts";
import type { PackageSettings } from "../../loading/package-settings.ts";
import { visibilityCapsToJson, visibilityToJson } from "../../loading/visibility.ts";
import { PackageLabel } from "../../project/labels.ts";
import { parseFileLiteral } from "../../query/file-literals.ts";
import { defineHandler } from "../command.ts";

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
