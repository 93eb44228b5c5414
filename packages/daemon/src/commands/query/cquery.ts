// `bk cquery`.

import { cquery } from "@bk/protocol/commands/query/queries.ts";
import { withValuesOf } from "../../configuration/blame.ts";
import type { ConfiguredNode } from "../../configuration/node.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import { configuredEnvironment, universeOf, universeOfLiterals } from "../../query/environments/configured.ts";
import { configuredGraph, configuredView } from "../../query/environments/configured-graph.ts";
import type { TargetSet } from "../../query/sets.ts";
import { defineHandler } from "../command.ts";
import { configuredScopeOf } from "../shared/query-scope.ts";
import { runQueries } from "./run-queries.ts";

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
