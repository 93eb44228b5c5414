// `bk uquery`, `bk cquery` and `bk aquery`.

import { aquery, cquery, uquery } from "@bk/protocol/commands/queries.ts";
import { withValuesOf } from "../../configuration/targets/blame.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { configuredEnvironment, universeOf, universeOfLiterals } from "../../query/environments/configured.ts";
import { configuredGraph, configuredView } from "../../query/environments/configured-graph.ts";
import { unconfiguredEnvironment } from "../../query/environments/unconfigured.ts";
import type { TargetSet } from "../../query/sets.ts";
import { defineHandler } from "../command.ts";
import { configuredScopeOf, queryScopeOf } from "../shared/query-scope.ts";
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

export const cqueryHandler = defineHandler(cquery, async (options, context) => {
  const { workspace, ctx, invocation } = context;
  const scope = configuredScopeOf(options, context);
  const roots = options.targetUniverse.map((text) => scope.project.commandLinePattern(ctx, text, scope.cwd));
  const givenUniverse = roots.length > 0 ? await universeOf(scope, roots) : undefined;
  const providers = async <T>(
    targets: TargetSet<ConfiguredNode>,
    show: (providers: ProviderCollection) => T,
  ): Promise<T[]> => {
    const labels = Array.from(targets.values(), ({ label }) => label);
    const analyses = await ctx.getAll(labels.map((label) => workspace.analyzer.analysis(label)));
    const shown: T[] = [];
    for (const [at, label] of labels.entries()) {
      const doing = "while printing the providers of";
      shown.push(await withValuesOf(ctx, scope.loader, label, doing, () => show(analyses[at].providers)));
    }
    return shown;
  };
  await runQueries<ConfiguredNode>(options, context, {
    dialect: "cquery",
    graph: configuredGraph(ctx, scope.configurator),
    view: configuredView,
    async environmentFor(query) {
      if (!givenUniverse && query.literals.length === 0) {
        invocation.warn({
          message: "the query names no target, so there is no configured target for it to find",
          remedy: "give --target-universe, or use uquery",
        });
      }
      return configuredEnvironment(scope, givenUniverse ?? (await universeOfLiterals(scope, query)));
    },
    callStack: options.stack ? ({ target }) => scope.loader.callStack(ctx, target.label) : undefined,
    providers: options.showProviders ? providers : undefined,
  });
});

export const aqueryHandler = defineHandler(aquery, (options, context) => {
  const env = actionEnvironment(configuredScopeOf(options, context), context.workspace.analyzer);
  return runQueries<ActionNode>(options, context, {
    dialect: "aquery",
    graph: env,
    view: env.view,
    environmentFor: () => env,
  });
});
