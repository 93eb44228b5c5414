// `bk audit output`. It succeeds whatever it finds, so scripts tell the cases apart by the words that they know from Buck2.

import { auditOutput } from "@bk/protocol/commands/audit/targets.ts";
import { formatCellPath } from "../../project/paths.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { readOutputPath } from "../../query/output-path.ts";
import { findOutputWriter } from "../../query/output-writer.ts";
import { printResult } from "../../query/printing/print.ts";
import { targetSet } from "../../query/sets.ts";
import { defineHandler } from "../command.ts";
import { attributeFilter } from "../shared/attribute-filter.ts";
import { configuredScopeOf } from "../shared/query-scope.ts";
import { writeAll } from "../shared/write-all.ts";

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
