// The query functions, declared once for `ctx.uquery()`, `ctx.cquery()` and `ctx.aquery()`, and their lazy forms.

import {
  type Args,
  Dict,
  type FunctionDeclaration,
  List,
  type Params,
  p,
  Regex,
  str,
  t,
  type Value,
} from "@bk/starlark";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import { targetLabelValue } from "../../loading/globals/labels.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { QueryEnvironment } from "../../query/environment.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import { type ActionEnvironment, actionEnvironment } from "../../query/environments/actions.ts";
import { configuredEnvironment, universeOfLiterals } from "../../query/environments/configured.ts";
import type { SourceEnvironment } from "../../query/environments/source-files.ts";
import { labelsIn } from "../../query/environments/target-view.ts";
import { unconfiguredEnvironment } from "../../query/environments/unconfigured.ts";
import { evaluateQuery, stepOf } from "../../query/evaluate.ts";
import { planQuery, type Query } from "../../query/language/plan.ts";
import type { QueryDialect } from "../../query/language/signatures.ts";
import { substitute } from "../../query/language/syntax.ts";
import {
  filterByAttribute,
  filterByKind,
  filterByName,
  type QueryNode,
  type TargetSet,
  targetSet,
  unionOf,
} from "../../query/sets.ts";
import { deps, rdeps, somePath, type Walk } from "../../query/traversal.ts";
import { configureAll, configuredNodes, filesOf, itemsOf, unconfiguredNodes } from "../expressions.ts";
import type { ScriptScope } from "../run.ts";
import { ActionNodeValue, actionSet } from "../values/action-nodes.ts";
import { fileSetType, fileSetValue } from "../values/files.ts";
import { configuredSet, NodeValue, unconfiguredSet } from "../values/nodes.ts";

export interface Operation {
  readonly declaration: FunctionDeclaration;
  run(scope: ScriptScope, args: never): Promise<Value>;
}

function operation<P extends Params>(
  declaration: FunctionDeclaration<P>,
  run: (scope: ScriptScope, args: Args<P>) => Promise<Value>,
): Operation {
  return { declaration, run };
}

/** One kind of query, ready for one call. */
interface Graph<N extends QueryNode, E extends QueryEnvironment<N>> {
  readonly dialect: QueryDialect;
  readonly env: E;
  nodes(expression: Value): Promise<TargetSet<N>>;
  wrap(nodes: TargetSet<N>): Value;
}

type Open<N extends QueryNode, E extends QueryEnvironment<N> = QueryEnvironment<N>> = (
  scope: ScriptScope,
) => Promise<Graph<N, E>>;

const openUnconfigured: Open<TargetNode, SourceEnvironment<TargetNode>> = async (scope) => ({
  dialect: "uquery",
  env: unconfiguredEnvironment(scope),
  nodes: (expression) => unconfiguredNodes(scope, expression),
  wrap: unconfiguredSet,
});

/** Outside `eval` there is no universe: a pattern is configured as it would be on the command line. */
const openConfigured: Open<ConfiguredNode, SourceEnvironment<ConfiguredNode>> = async (scope) => {
  const nodes = (expression: Value): Promise<TargetSet<ConfiguredNode>> => configuredNodes(scope, expression);
  return { dialect: "cquery", env: { ...(await inUniverse(scope, [])), resolve: nodes }, nodes, wrap: configuredSet };
};

const openActions: Open<ActionNode, ActionEnvironment> = async (scope) => {
  const env = actionEnvironment(scope, scope.analyzer);
  const nodes = async (expression: Value): Promise<TargetSet<ActionNode>> => {
    const items = itemsOf(expression);
    const given = items.filter((item) => item instanceof ActionNodeValue).map(({ node }) => node);
    const targets = await configureAll(scope, new List(items.filter((item) => !(item instanceof ActionNodeValue))));
    return unionOf([targetSet(given), await env.nodesOf(targets.map(({ label }) => label))]);
  };
  return { dialect: "aquery", env, nodes, wrap: (set) => actionSet(set, env.view) };
};

async function inUniverse(
  scope: ScriptScope,
  roots: Iterable<ConfiguredNode["label"]>,
): Promise<SourceEnvironment<ConfiguredNode>> {
  return configuredEnvironment(scope, await scope.configurator.universe(scope.ctx, [...roots]));
}

const expression = p.either(t.any);
const text = p.either(t.string);
const depth = p.either(t.noneOr(t.int)).default(null);
const filter = p.either(t.noneOr(t.string)).default(null).doc("Which edges to follow, such as `target_deps()`.");
const query_args = p.either(t.any).default(null).doc("For `%s`, which makes the result a dict by argument, or `%Ss`.");

function like(name: string): { name: string; doc: string } {
  return { name, doc: `As \`${name}\` in the query language.` };
}

function graphOperations<N extends QueryNode>(open: Open<N>): Operation[] {
  const define = <P extends Params>(
    name: string,
    params: P,
    run: (graph: Graph<N, QueryEnvironment<N>>, args: Args<P>) => Promise<TargetSet<N>>,
  ): Operation =>
    operation({ ...like(name), params }, async (scope, args) => {
      const graph = await open(scope);
      return graph.wrap(await run(graph, args));
    });
  const walk = (
    { env, dialect }: Graph<N, QueryEnvironment<N>>,
    step: string | null,
    limit: number | null = null,
  ): Walk<N> => ({
    depth: limit === null || limit < 0 ? undefined : limit,
    step: step === null ? undefined : stepOf(env, step, dialect),
  });
  const ends = { from: expression, to: expression, filter };
  const byValue = { attr: text, value: text, targets: expression };
  return [
    define("deps", { universe: expression, depth, filter }, async (graph, args) =>
      deps(graph.env, await graph.nodes(args.universe), walk(graph, args.filter, args.depth)),
    ),
    define("rdeps", { universe: expression, from: expression, depth, filter }, async (graph, args) =>
      rdeps(
        graph.env,
        await graph.nodes(args.universe),
        await graph.nodes(args.from),
        walk(graph, args.filter, args.depth),
      ),
    ),
    define("allpaths", ends, async (graph, args) =>
      rdeps(graph.env, await graph.nodes(args.from), await graph.nodes(args.to), walk(graph, args.filter)),
    ),
    define("somepath", ends, async (graph, args) =>
      somePath(graph.env, await graph.nodes(args.from), await graph.nodes(args.to), walk(graph, args.filter)),
    ),
    define("kind", { regex: text, targets: expression }, async ({ env, nodes }, { regex, targets }) =>
      filterByKind(env.view, await nodes(targets), new Regex(regex, true)),
    ),
    define("filter", { regex: text, targets: expression }, async ({ env, nodes }, { regex, targets }) =>
      filterByName(env.view, await nodes(targets), new Regex(regex, true)),
    ),
    define("attrfilter", byValue, async ({ env, nodes }, { attr, value, targets }) =>
      filterByAttribute(env.view, await nodes(targets), { attribute: attr, value }),
    ),
    define("nattrfilter", byValue, async ({ env, nodes }, { attr, value, targets }) =>
      filterByAttribute(env.view, await nodes(targets), { attribute: attr, value, negated: true }),
    ),
    define(
      "attrregexfilter",
      { attribute: text, value: text, targets: expression },
      async ({ env, nodes }, { attribute, value, targets }) =>
        filterByAttribute(env.view, await nodes(targets), { attribute, value: new Regex(value, true) }),
    ),
  ];
}

function sourceOperations<N extends TargetNode | ConfiguredNode>(open: Open<N, SourceEnvironment<N>>): Operation[] {
  const returns = fileSetType;
  return [
    operation({ ...like("testsof"), params: { targets: expression } }, async (scope, { targets }) => {
      const { env, nodes, wrap } = await open(scope);
      return wrap(await env.tests(await nodes(targets)));
    }),
    operation({ ...like("inputs"), params: { targets: expression }, returns }, async (scope, { targets }) => {
      const { env, nodes } = await open(scope);
      return fileSetValue(env.inputs(await nodes(targets)));
    }),
    operation({ ...like("buildfile"), params: { targets: expression }, returns }, async (scope, { targets }) => {
      const { env, nodes } = await open(scope);
      return fileSetValue(env.buildFiles(await nodes(targets)));
    }),
    operation({ ...like("allbuildfiles"), params: { universe: expression }, returns }, async (scope, { universe }) => {
      const { env, nodes } = await open(scope);
      return fileSetValue(await env.allBuildFiles(await nodes(universe)));
    }),
    operation(
      { ...like("rbuildfiles"), params: { universe: expression, argset: expression }, returns },
      async (scope, { universe, argset }) => {
        const { env } = await open(scope);
        return fileSetValue(await env.reverseBuildFiles(filesOf(scope, universe), filesOf(scope, argset)));
      },
    ),
  ];
}

async function evaluate<N extends QueryNode>(
  { dialect, env, wrap }: Graph<N, QueryEnvironment<N>>,
  args: { readonly query: string; readonly query_args: Value },
  environmentFor: (query: Query) => Promise<QueryEnvironment<N>> = async () => env,
): Promise<Value> {
  const answer = async (source: string): Promise<Value> => {
    const query = planQuery(source, dialect);
    const result = await evaluateQuery(await environmentFor(query), query);
    return result.kind === "files" ? fileSetValue(result.files) : wrap(result.targets);
  };
  const items = args.query_args === null ? [] : itemsOf(args.query_args);
  const words = items.map((item) => (item instanceof NodeValue ? `${item.declaration.label}` : str(item)));
  const queries = substitute(args.query, words);
  if (queries.kind === "single") return answer(queries.text);
  const answers = new Dict();
  for (const [word, source] of queries.byArgument) answers.set(word, await answer(source));
  return answers;
}

const EVAL = { name: "eval", doc: "Evaluates a query's text.", params: { query: text, query_args } };

export const UQUERY: readonly Operation[] = [
  ...graphOperations(openUnconfigured),
  ...sourceOperations(openUnconfigured),
  operation(EVAL, async (scope, args) => evaluate(await openUnconfigured(scope), args)),
  operation({ ...like("owner"), params: { files: expression } }, async (scope, { files }) =>
    unconfiguredSet(await unconfiguredEnvironment(scope).owners(filesOf(scope, files))),
  ),
  operation({ ...like("targets_in_buildfile"), params: { files: expression } }, async (scope, { files }) =>
    unconfiguredSet(await unconfiguredEnvironment(scope).targetsInBuildFiles(filesOf(scope, files))),
  ),
];

const universe = p.either(t.any).default(null);

export const CQUERY: readonly Operation[] = [
  ...graphOperations(openConfigured),
  ...sourceOperations(openConfigured),
  operation(
    { ...EVAL, params: { ...EVAL.params, target_universe: universe.doc("By default, the targets that it names.") } },
    async (scope, args) => {
      const roots = args.target_universe === null ? undefined : await configuredNodes(scope, args.target_universe);
      const given = roots && (await inUniverse(scope, roots.keys()));
      const environmentFor = async (query: Query): Promise<QueryEnvironment<ConfiguredNode>> =>
        given ?? configuredEnvironment(scope, await universeOfLiterals(scope, query));
      return evaluate(await openConfigured(scope), args, environmentFor);
    },
  ),
  operation(
    { ...like("owner"), params: { files: expression, universe: universe.doc("By default, the unconfigured owners.") } },
    async (scope, args) => {
      const files = filesOf(scope, args.files);
      const roots = args.universe ?? unconfiguredSet(await unconfiguredEnvironment(scope).owners(files));
      const env = await inUniverse(scope, (await configuredNodes(scope, roots)).keys());
      return configuredSet(await env.owners(files));
    },
  ),
  operation(
    {
      name: "testsof_with_default_target_platform",
      doc: "As `testsof`, but each test is configured as if it were named by itself.",
      params: { targets: expression },
    },
    async (scope, { targets }) => {
      const nodes = [...(await configuredNodes(scope, targets)).values()].filter(({ forward }) => !forward);
      const tests = nodes.flatMap((node) => labelsIn(node.valueAt(AttrIndex.tests)));
      return configuredSet(await configuredNodes(scope, new List(tests.map(targetLabelValue))));
    },
  ),
];

export const AQUERY: readonly Operation[] = [
  ...graphOperations(openActions),
  operation(EVAL, async (scope, args) => evaluate(await openActions(scope), args)),
  operation({ ...like("all_actions"), params: { targets: expression } }, async (scope, { targets }) => {
    const { env, nodes, wrap } = await openActions(scope);
    return wrap(await env.allActions(await nodes(targets)));
  }),
  operation({ ...like("all_outputs"), params: { targets: expression } }, async (scope, { targets }) => {
    const { env, nodes, wrap } = await openActions(scope);
    return wrap(await env.allOutputs(await nodes(targets)));
  }),
];
