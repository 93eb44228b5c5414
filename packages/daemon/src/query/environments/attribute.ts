// Answers the queries in `attrs.query` values and in `$(query_targets …)` macros.

import { UserError } from "@bk/diagnostics";
import type { Analyzer } from "../../analysis/analyzer.ts";
import { placeholderInputs } from "../../analysis/outputs.ts";
import type { Configurator } from "../../configuration/configurator.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { QueryAttr } from "../../loading/attrs/values.ts";
import { loadAll, type QueryEnvironment } from "../environment.ts";
import { evaluateQuery } from "../evaluate.ts";
import { planAttributeQuery } from "../language/plan.ts";
import { type TargetSet, targetSet } from "../sets.ts";
import { builtInputs } from "./actions.ts";
import { configuredGraph, configuredView } from "./configured-graph.ts";

interface Layers {
  readonly configurator: Configurator;
  readonly analyzer: Analyzer;
}

const CLASSPATH_PLACEHOLDERS = new Map([
  [1, "first_order_classpath"],
  [Infinity, "classpath_including_targets_with_no_output"],
]);

/** `attr` is in one of the attributes of `node`. */
export async function evaluateAttributeQuery(
  { configurator, analyzer }: Layers,
  ctx: Ctx,
  node: ConfiguredNode,
  attr: QueryAttr,
): Promise<ConfiguredLabel[]> {
  const graph = configuredGraph(ctx, configurator);
  const named = await loadAll(
    graph,
    attr.deps.map((dep) => node.resolveDep(dep).target),
  );
  const byLiteral = new Map(attr.literals.map((literal, index) => [literal, named.slice(index, index + 1)]));
  const env: QueryEnvironment<ConfiguredNode> = {
    ...graph,
    view: configuredView,
    resolve: (literal) => targetSet(byLiteral.get(literal) ?? []),
    classpath: async (targets, depth) =>
      targetSet(await loadAll(graph, await classpath(ctx, analyzer, targets, depth))),
  };
  const result = await evaluateQuery(env, planAttributeQuery(attr.query));
  return result.kind === "targets" ? [...result.targets.keys()] : [];
}

async function classpath(
  ctx: Ctx,
  analyzer: Analyzer,
  targets: TargetSet<ConfiguredNode>,
  depth: number,
): Promise<ConfiguredLabel[]> {
  const placeholder = CLASSPATH_PLACEHOLDERS.get(depth);
  if (placeholder === undefined) throw new UserError(`the depth of \`classpath\` must be 1 or absent, but is ${depth}`);
  const analyses = await ctx.getAll(Array.from(targets.keys(), (label) => analyzer.analysis(label)));
  const inputs = analyses.flatMap(({ providers }) => placeholderInputs(providers, placeholder));
  return (await builtInputs(ctx, analyzer, inputs)).map((artifact) => {
    if (artifact.owner.anonHash === undefined) return artifact.owner.label;
    throw new UserError(`\`classpath\` cannot give the target of ${artifact}: it is anonymous`);
  });
}
