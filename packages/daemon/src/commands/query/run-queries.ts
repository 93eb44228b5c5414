// What the three query commands share: substituting arguments, evaluating and printing.

import { DiagnosticError } from "@bk/diagnostics";
import type { QueryOptions } from "@bk/protocol/commands/queries.ts";
import { type Json, jsonObject, writeJson } from "../../loading/json.ts";
import type { Environment } from "../../query/environment.ts";
import { evaluateQuery } from "../../query/evaluate.ts";
import { planQuery, type Query } from "../../query/language/plan.ts";
import type { Dialect } from "../../query/language/signatures.ts";
import { type OutputFormat, type PrintSettings, printResult, resultToJson } from "../../query/printing/print.ts";
import { mergeResults, type QueryNode, type QueryResult } from "../../query/sets.ts";
import { substitute } from "../../query/substitution.ts";
import type { CommandContext } from "../command.ts";
import { attributeFilter } from "../shared/attribute-filter.ts";
import { writeAll } from "../shared/write-all.ts";

export interface QueryKind<N extends QueryNode> extends Omit<PrintSettings<N>, "format" | "wanted" | "pathOf"> {
  readonly dialect: Dialect;
  environmentFor(query: Query): Environment<N> | Promise<Environment<N>>;
}

export async function runQueries<N extends QueryNode>(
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
