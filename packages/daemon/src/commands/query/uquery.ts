// `bk uquery`.

import { uquery } from "@bk/protocol/commands/query/queries.ts";
import type { TargetNode } from "../../loading/target.ts";
import { unconfiguredEnvironment } from "../../query/environments/unconfigured.ts";
import { defineHandler } from "../command.ts";
import { queryScopeOf } from "../shared/query-scope.ts";
import { runQueries } from "./run-queries.ts";

export const uqueryHandler = defineHandler(uquery, (options, context) => {
  const { workspace, ctx } = context;
  const env = unconfiguredEnvironment(queryScopeOf(context), options.allowPartialGraph);
  return runQueries<TargetNode>(options, context, {
    dialect: "uquery",
    graph: env,
    view: env.view,
    environmentFor: () => env,
    callStack: options.stack ? ({ label }) => workspace.loader.callStack(ctx, label) : undefined,
  });
});
