// `bk aquery`.

import { aquery } from "@bk/protocol/commands/query/queries.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { defineHandler } from "../command.ts";
import { configuredScopeOf } from "../shared/query-scope.ts";
import { runQueries } from "./run-queries.ts";

export const aqueryHandler = defineHandler(aquery, (options, context) => {
  const env = actionEnvironment(configuredScopeOf(options, context), context.workspace.analyzer);
  return runQueries<ActionNode>(options, context, {
    dialect: "aquery",
    graph: env,
    view: env.view,
    environmentFor: () => env,
  });
});
