// `bk uquery`, `bk cquery` and `bk aquery`.

import { DiagnosticError } from "@bk/diagnostics";
import { aquery, cquery, type QueryOptions, uquery } from "@bk/protocol/commands/queries.ts";
import { withValuesOf } from "../configuration/targets/blame.ts";
import type { ConfiguredNode } from "../configuration/targets/node.ts";
import { type Json, jsonObject, writeJson } from "../loading/json.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { TargetNode } from "../loading/targets/target.ts";
import type { QueryEnvironment } from "../query/environment.ts";
import type { ActionNode } from "../query/environments/action-view.ts";
import { actionEnvironment } from "../query/environments/actions.ts";
import { configuredEnvironment, universeOf, universeOfLiterals } from "../query/environments/configured.ts";
import { configuredGraph, configuredView } from "../query/environments/configured-graph.ts";
import { unconfiguredEnvironment } from "../query/environments/unconfigured.ts";
import { evaluateQuery } from "../query/evaluate.ts";
import { planQuery, type Query } from "../query/language/plan.ts";
import type { QueryDialect } from "../query/language/signatures.ts";
import { substitute } from "../query/language/syntax.ts";
import { type OutputFormat, type PrintSettings, printResult, resultToJson } from "../query/print.ts";
import { mergeResults, type QueryNode, type QueryResult, type TargetSet } from "../query/sets.ts";
import { type CommandContext, defineHandler } from "./command.ts";
import { attributeFilter, writeAll } from "./shared/printing.ts";
import { configuredScopeOf, queryScopeOf } from "./shared/target-lookup.ts";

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

// What the three query commands share: substituting arguments, evaluating and printing.

interface QueryKind<N extends QueryNode> extends Omit<PrintSettings<N>, "format" | "wanted" | "pathOf"> {
  readonly dialect: QueryDialect;
  environmentFor(query: Query): QueryEnvironment<N> | Promise<QueryEnvironment<N>>;
}

async function runQueries<N extends QueryNode>(
  options: QueryOptions,
  context: CommandContext,
  kind: QueryKind<N>,
): Promise<void> {
  const cells = context.workspace.project.cells(context.ctx);
  const wanted = attributeFilter(options);
  const format = formatOf(options, wanted !== undefined);
  const settings: PrintSettings<N> = { ...kind, format, wanted, pathOf: (file) => cells.projectPath(file) };
  const ask = async (text: string): Promise<QueryResult<N>> => {
    const query = planQuery(text, kind.dialect);
    return evaluateQuery(await kind.environmentFor(query), query);
  };
  const queries = substitute(options.args[0], options.args.slice(1));
  if (queries.kind === "each" && format === "json" && !wanted) {
    return printByArgument(queries.byArgument, context, async (text) => resultToJson(await ask(text), settings));
  }
  const results: QueryResult<N>[] = [];
  for (const text of queries.kind === "each" ? queries.byArgument.values() : [queries.text]) {
    results.push(await ask(text));
  }
  await writeAll(context.stdout, await printResult(mergeResults(results), settings));
}

async function printByArgument(
  queries: ReadonlyMap<string, string>,
  { stdout, invocation }: CommandContext,
  answer: (text: string) => Promise<Json>,
): Promise<void> {
  const answers = new Map<string, Json>();
  for (const [argument, text] of queries) {
    try {
      answers.set(argument, await answer(text));
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      invocation.report(error);
      answers.set(argument, jsonObject({ $error: error.message }));
    }
  }
  stdout.write(`${writeJson(answers, "")}\n`);
}

function formatOf({ outputFormat, json, dot, dotCompact }: QueryOptions, hasAttributes: boolean): OutputFormat {
  if (outputFormat) return outputFormat;
  if (json) return "json";
  if (dot) return "dot";
  if (dotCompact) return "dot_compact";
  return hasAttributes ? "json" : "list";
}
