// The analysis of a configured target.

import { UserError } from "@bk/diagnostics";
import { call, List, type Struct } from "@bk/starlark";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import { andThen } from "../../loading/and-then.ts";
import type { AttrType } from "../../loading/attrs/types.ts";
import type { QueryAttr } from "../../loading/attrs/values.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import { blameCaller, isInPrelude } from "../../loading/places.ts";
import { ProviderCollection } from "../../loading/providers/index.ts";
import type { Rule } from "../../loading/rule.ts";
import { Registry } from "../actions/registry.ts";
import type { TargetAnalysis } from "../analysis.ts";
import { NO_VALUES } from "../args/argument.ts";
import { evaluate } from "../evaluation.ts";
import { Owner } from "../owner.ts";
import { validationInfo } from "../providers/validation.ts";
import type { Services } from "../services.ts";
import { AttributeError, AttributeResolver, attributeStruct, type Prerequisites } from "./attributes.ts";
import { AnalysisContext, type RuleInputs } from "./context.ts";

type Result = TargetAnalysis | Promise<TargetAnalysis>;

/** No step makes a promise unless it has to wait: 100,000 suspended functions would keep the collector busy. */
export function analyseTarget(services: Services, ctx: Ctx, label: ConfiguredLabel): Result {
  return andThen(services.configurator.require(ctx, label), (node): Result => {
    const { forward } = node;
    const deps = forward ? [forward] : node.allDeps();
    return andThen(ctx.getAll(deps.map((dep) => services.targets.node(dep))), (analyses): Result => {
      if (forward) return { ...analyses[0], actions: NO_VALUES, sets: NO_VALUES, forward };
      const providers = new Map<ConfiguredLabel, ProviderCollection>();
      for (let at = 0; at < deps.length; at++) providers.set(deps[at], analyses[at].providers);
      const validated = deps.filter((_, at) => analyses[at].validatedDeps);
      const queryAttrs = queriesOf(node);
      const answers = queryAttrs.length > 0 ? runQueries(services, ctx, node, queryAttrs, providers) : undefined;
      return andThen(answers, (queries): Result => {
        try {
          const result = runRule(services, ctx, node, { providers, directCount: deps.length, queries }, validated);
          return result instanceof Promise
            ? result.catch((error: unknown) => blame(services, ctx, label, blameCaller(error)))
            : result;
        } catch (error) {
          return blame(services, ctx, label, blameCaller(error));
        }
      });
    });
  });
}

function runRule(
  services: Services,
  ctx: Ctx,
  node: ConfiguredNode,
  { providers, directCount, queries }: Omit<Prerequisites, "source">,
  validated: readonly ConfiguredLabel[],
): Result {
  const settings = ctx.getSync(services.settings);
  const source: Prerequisites["source"] = (attr) => services.sources.artifact(settings.cells, attr.package, attr.path);
  const inputs = resolveInputs(node, { providers, directCount, queries, source });
  const { rule } = node.target;
  const owner = Owner.of(node.label);
  const registry = new Registry(owner, node.execution, settings, inputs);
  const analysis = evaluate(services, ctx, {
    registry,
    rule,
    run: () => call(rule.impl, [new AnalysisContext(owner, inputs, registry.facade)]),
    collect: (value) => ProviderCollection.from(value, `the result of the rule \`${rule.name}\``, "fail"),
  });
  return andThen(analysis, ({ providers, actions, sets, execution }) => {
    const validatedDeps = validated.length > 0 || providers.get(validationInfo) ? validated : undefined;
    return { providers, actions, sets, rule: rule.name, execution, validatedDeps };
  });
}

/** The `ctx.attrs` that the target's rule would get. */
export async function resolvedAttributes(services: Services, ctx: Ctx, node: ConfiguredNode): Promise<Struct> {
  const deps = node.allDeps();
  const analyses = await ctx.getAll(deps.map((dep) => services.targets.node(dep)));
  const providers = new Map(deps.map((dep, at) => [dep, analyses[at].providers]));
  const queries = await runQueries(services, ctx, node, queriesOf(node), providers);
  const { cells } = ctx.getSync(services.settings);
  const source: Prerequisites["source"] = (attr) => services.sources.artifact(cells, attr.package, attr.path);
  return resolveInputs(node, { providers, directCount: deps.length, queries, source }).attrs;
}

/** An error that arose outside the user's own Starlark code is shown where the target is declared. */
async function blame({ loader }: Services, ctx: Ctx, label: ConfiguredLabel, error: unknown): Promise<never> {
  if (error instanceof AttributeError) {
    const place = await loader.placeOf(ctx, label.target, { attribute: error.attribute });
    throw error.with({ place }).within(`in the attribute \`${error.attribute}\` of ${label}`);
  }
  if (!(error instanceof UserError)) throw error;
  const { place: arose, stack } = error.diagnostic;
  if (arose && !isInPrelude(arose)) throw error;
  const place = await loader.placeOf(ctx, label.target);
  throw place ? error.with({ place, stack: stack && [{ name: "<module>", place }, ...stack] }) : error;
}

function resolveInputs(node: ConfiguredNode, known: Prerequisites): RuleInputs & { attrs: Struct } {
  const { rule } = node.target;
  const resolver = new AttributeResolver(node, known);
  const attrs = attributeStruct(rule, (index) => resolver.resolve(node.valueAt(index)));
  if (rule.usesPlugins.length === 0) return { attrs };
  const lists = rule.usesPlugins.map(
    (kind) => new List(node.pluginsOf(kind).map((plugin) => resolver.dependency(plugin, true))),
  );
  return { attrs, plugins: new Map(rule.usesPlugins.map((kind, at) => [kind, lists[at]])) };
}

const queryHolders = new WeakMap<Rule, readonly number[]>();

function queriesOf(node: ConfiguredNode): readonly QueryAttr[] {
  const { rule } = node.target;
  let indices = queryHolders.get(rule);
  if (!indices) {
    indices = rule.attributes.filter(({ type }) => canHoldQuery(type)).map(({ index }) => index);
    queryHolders.set(rule, indices);
  }
  const queries: QueryAttr[] = [];
  const visitor = { query: (query: QueryAttr) => queries.push(query) };
  for (const index of indices) visitAttr(node.valueAt(index), visitor);
  return queries;
}

function canHoldQuery(type: AttrType): boolean {
  if ("inner" in type) return canHoldQuery(type.inner);
  if ("members" in type) return type.members.some(canHoldQuery);
  return type.kind === "dict"
    ? canHoldQuery(type.key) || canHoldQuery(type.value)
    : type.kind === "query" || type.kind === "arg";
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
