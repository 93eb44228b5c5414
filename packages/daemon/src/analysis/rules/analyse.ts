// The analysis of a configured target.

import { UserError } from "@bk/diagnostics";
import { call, List } from "@bk/starlark";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { QueryAttr } from "../../loading/attrs/values.ts";
import { ProviderCollection } from "../../loading/providers/index.ts";
import { Registry } from "../actions/registry.ts";
import type { TargetAnalysis } from "../analysis.ts";
import { NO_VALUES } from "../args/argument.ts";
import { evaluate } from "../evaluation.ts";
import { validationInfo } from "../providers/validation.ts";
import type { Services } from "../services.ts";
import { AttributeError, AttributeResolver, attributeStruct, type Prerequisites } from "./attributes.ts";
import { AnalysisContext, type RuleInputs } from "./context.ts";

export async function analyseTarget(services: Services, ctx: Ctx, label: ConfiguredLabel): Promise<TargetAnalysis> {
  const node = await services.configurator.require(ctx, label);
  if (node.forward) {
    const actual = await ctx.get(services.targets.node(node.forward));
    return { ...actual, actions: NO_VALUES, sets: NO_VALUES, forward: node.forward };
  }
  const deps = node.allDeps();
  const analyses = await ctx.getAll(deps.map((dep) => services.targets.node(dep)));
  const settings = ctx.getSync(services.settings);
  const providers = new Map<ConfiguredLabel, ProviderCollection>();
  for (let at = 0; at < deps.length; at++) providers.set(deps[at], analyses[at].providers);
  const queryAttrs = queriesOf(node);
  const known: Prerequisites = {
    providers,
    directCount: deps.length,
    queries: queryAttrs.length > 0 ? await runQueries(services, ctx, node, queryAttrs, providers) : undefined,
    source: (attr) => services.sources.artifact(settings.cells, attr.package, attr.path),
  };
  const { rule } = node.target;
  const owner = services.ownerOf(label);
  let inputs: RuleInputs;
  try {
    inputs = resolveInputs(node, known);
  } catch (error) {
    if (!(error instanceof AttributeError)) throw error;
    const place = await services.loader.placeOf(ctx, label.target, { attribute: error.attribute });
    throw error.with({ place }).within(`in the attribute \`${error.attribute}\` of ${label}`);
  }
  const registry = new Registry(owner, node.execution, settings, inputs);
  try {
    const result = await evaluate(services, ctx, {
      registry,
      rule,
      run: () => call(rule.impl, [new AnalysisContext(owner, inputs, registry.facade)]),
      collect: (value) => ProviderCollection.from(value, `the result of the rule \`${rule.name}\``, "fail"),
    });
    const validated = deps.filter((_, at) => analyses[at].validatedDeps);
    const validatedDeps = validated.length > 0 || result.providers.get(validationInfo) ? validated : undefined;
    const { actions, sets, execution } = result;
    return { providers: result.providers, actions, sets, rule: rule.name, execution, validatedDeps };
  } catch (error) {
    if (!(error instanceof UserError) || error.diagnostic.place) throw error;
    throw error.with({ place: await services.loader.placeOf(ctx, label.target) });
  }
}

function resolveInputs(node: ConfiguredNode, known: Prerequisites): RuleInputs {
  const { rule } = node.target;
  const resolver = new AttributeResolver(node, known);
  const attrs = attributeStruct(rule, (index) => resolver.resolve(node.valueAt(index)));
  if (rule.usesPlugins.length === 0) return { attrs };
  const lists = rule.usesPlugins.map(
    (kind) => new List(node.pluginsOf(kind).map((plugin) => resolver.dependency(plugin, true))),
  );
  return { attrs, plugins: new Map(rule.usesPlugins.map((kind, at) => [kind, lists[at]])) };
}

function queriesOf(node: ConfiguredNode): QueryAttr[] {
  const queries: QueryAttr[] = [];
  node.visit({ query: (query) => queries.push(query) });
  return queries;
}

/** Adds the providers of the targets that the queries select to `providers`. */
async function runQueries(
  services: Services,
  ctx: Ctx,
  node: ConfiguredNode,
  queries: readonly QueryAttr[],
  providers: Map<ConfiguredLabel, ProviderCollection>,
): Promise<Prerequisites["queries"]> {
  const results = new Map<QueryAttr, readonly ConfiguredLabel[]>();
  for (const query of queries) results.set(query, await services.ports.query(ctx, node, query));
  const selected = [...new Set([...results.values()].flat())];
  const analyses = await ctx.getAll(selected.map((label) => services.targets.node(label)));
  for (const [at, label] of selected.entries()) providers.set(label, analyses[at].providers);
  return results;
}
