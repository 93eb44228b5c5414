// `ctx.audit()`.

import { join } from "node:path";
import { Dict, List, NativeType, p, t } from "@bk/starlark";
import { targetLabelValue } from "../../loading/globals/labels.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { findOutputWriter, readOutputPath } from "../../query/output-path.ts";
import { platformParam, withConfiguration } from "../expressions.ts";
import { scopeOf } from "../run.ts";
import { ActionValue } from "../values/action-nodes.ts";

export const auditType = new NativeType({ name: "bxl.AuditContext", doc: "Some of `bk audit`." })
  .waitingMethod(
    {
      name: "output",
      doc: "The `bxl.Action` that writes a path in buck-out, or `None`. If the path is of another configuration, or does not tell, the `TargetLabel`.",
      params: { output_path: p.either(t.string), target_platform: platformParam },
    },
    async (_, { output_path, target_platform }, thread) => {
      const scope = withConfiguration(scopeOf(thread), target_platform);
      const path = readOutputPath(scope.ctx, scope, output_path);
      const found = await findOutputWriter(scope, actionEnvironment(scope, scope.analyzer), path);
      if (found.kind === "none") return null;
      return found.kind === "action" ? new ActionValue(found.node.action) : targetLabelValue(found.target);
    },
  )
  .method(
    {
      name: "cell",
      doc: "The absolute path of each cell, by name.",
      params: {
        aliases_to_resolve: p.either(t.sequence(t.string)).default(List.empty).doc("Only these."),
        aliases: p.named(t.bool).default(false).doc("Also under their other names."),
      },
      returns: t.dict(t.string, t.string),
    },
    (_, args, thread) => {
      const { ctx, project, cwd } = scopeOf(thread);
      const cells = project.cells(ctx);
      const aliases = project.aliasesAt(ctx, cwd);
      const everyName = args.aliases ? [...aliases.names.keys()] : cells.all.map(({ name }) => name);
      const names = args.aliases_to_resolve.items.length > 0 ? args.aliases_to_resolve.items : everyName;
      return Dict.from(names.map((name) => [name, join(project.root, cells.get(aliases.resolve(name)).path)]));
    },
  );
