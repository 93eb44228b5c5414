// The analysis of a configured target.

import { UserError } from "@bk/diagnostics";
import { call, List, type Struct, type Value } from "@bk/starlark";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import { andThenWith } from "../../graph/context.ts";
import type { AttrType } from "../../loading/attrs/types.ts";
import type { QueryAttr, SourceAttr } from "../../loading/attrs/values.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import { blameCaller, isInPrelude } from "../../loading/error-places.ts";
import { ProviderCollection } from "../../loading/providers/index.ts";
import type { Rule } from "../../loading/targets/rule.ts";
import { ActionRegistry, type RuleInputs } from "../actions/registry.ts";
import type { Analysis, AnalysisServices, Settings, TargetAnalysis } from "../analysis.ts";
import { NO_VALUES } from "../args/argument.ts";
import type { SourceArtifact } from "../artifact.ts";
import { type Evaluation, evaluate } from "../evaluation.ts";
import { Owner } from "../owner.ts";
import { validationInfo } from "../providers/validation.ts";
import { AttributeError, AttributeResolver, attributeStruct } from "./attributes.ts";
import { AnalysisContext } from "./context.ts";
import type { Prerequisites } from "./dependency.ts";

type Result = TargetAnalysis | Promise<TargetAnalysis>;

const NO_LABELS: readonly ConfiguredLabel[] = [];

interface Request {
  readonly services: AnalysisServices;
  readonly ctx: Ctx;
  readonly label: ConfiguredLabel;
}

/** Not `async`: a suspended function for each of 100,000 targets would keep V8's garbage collector busy. */
export function analyseTarget(services: AnalysisServices, ctx: Ctx, label: ConfiguredLabel): Result {
  return andThenWith({ services, ctx, label }, services.configurator.require(ctx, label), analyseConfigured);
}

function analyseConfigured({ services, ctx }: Request, node: ConfiguredNode): Result {
  const run = new RuleRun(services, ctx, node);
  return andThenWith(run, run.analyseDeps(), node.forward ? standForForward : answerQueries);
}

function standForForward({ node }: RuleRun, [actual]: readonly TargetAnalysis[]): TargetAnalysis {
  const { providers, rule, execution, validatedDeps } = actual;
  return { providers, actions: NO_VALUES, sets: NO_VALUES, rule, execution, validatedDeps, forward: node.forward };
}

function answerQueries(run: RuleRun, analyses: readonly TargetAnalysis[]): Result {
  run.takeDeps(analyses);
  return andThenWith(run, run.answerQueries(), runRule);
}

function runRule(run: RuleRun): Result {
  try {
    const analysis = run.evaluate();
    if (!(analysis instanceof Promise)) return withValidations(run, analysis);
    return analysis.then(withValidations.bind(undefined, run), blame.bind(undefined, run));
  } catch (error) {
    return blame(run, error);
  }
}

function withValidations(
  { validated }: RuleRun,
  { providers, actions, sets, rule, execution }: Analysis,
): TargetAnalysis {
  const validatedDeps = validated.length > 0 || providers.get(validationInfo) ? validated : undefined;
  return { providers, actions, sets, rule, execution, validatedDeps };
}

/** Gathers what a target's rule needs, and runs it. */
class RuleRun implements Prerequisites {
  readonly deps: readonly ConfiguredLabel[];
  readonly providers = new Map<ConfiguredLabel, ProviderCollection>();
  queries: Prerequisites["queries"] = undefined;
  /** The dependencies that lead to a `ValidationInfo`. */
  validated: readonly ConfiguredLabel[] = NO_LABELS;
  private readonly settings: Settings;

  constructor(
    readonly services: AnalysisServices,
    readonly ctx: Ctx,
    readonly node: ConfiguredNode,
  ) {
    this.deps = node.allDeps();
    this.settings = ctx.getSync(services.settings);
  }

  get directCount(): number {
    return this.deps.length;
  }

  source(attr: SourceAttr): SourceArtifact {
    return this.services.sources.artifact(this.settings.cells, attr.package, attr.path);
  }

  analyseDeps(): TargetAnalysis[] | Promise<TargetAnalysis[]> {
    return this.ctx.getAll(this.deps.map(this.services.targets.node, this.services.targets));
  }

  takeDeps(analyses: readonly TargetAnalysis[]): void {
    for (let at = 0; at < analyses.length; at++) this.providers.set(this.deps[at], analyses[at].providers);
    if (analyses.some(isValidated)) this.validated = validatedAmong(this.deps, analyses);
  }

  answerQueries(): void | Promise<void> {
    const queries = queriesOf(this.node);
    return queries.length === 0 ? undefined : this.runQueries(queries);
  }

  resolveInputs(): RuleInputs & { attrs: Struct } {
    const { node } = this;
    const { rule } = node.target;
    const resolver = new AttributeResolver(node, this);
    const attrs = attributeStruct(rule, (index) => resolver.resolve(node.valueAt(index)));
    if (rule.usesPlugins.length === 0) return { attrs, deps: this.providers };
    const lists = rule.usesPlugins.map(
      (kind) => new List(node.pluginsOf(kind).map((plugin) => resolver.dependency(plugin, true))),
    );
    return { attrs, deps: this.providers, plugins: new Map(rule.usesPlugins.map((kind, at) => [kind, lists[at]])) };
  }

  evaluate(): Analysis | Promise<Analysis> {
    const { label, target, execution } = this.node;
    const registry = new ActionRegistry(Owner.of(label), execution, this.settings, this.resolveInputs());
    return evaluate(this.services, this.ctx, new RuleEvaluation(registry, target.rule));
  }

  /** Adds the providers of the targets that the queries select to `providers`. */
  private async runQueries(queries: readonly QueryAttr[]): Promise<void> {
    const { services, ctx, node } = this;
    const results = new Map<QueryAttr, readonly ConfiguredLabel[]>();
    for (const query of queries) results.set(query, await services.ports.query(ctx, node, query));
    const selected = [...new Set([...results.values()].flat())];
    const analyses = await ctx.getAll(selected.map((label) => services.targets.node(label)));
    for (const [at, label] of selected.entries()) this.providers.set(label, analyses[at].providers);
    this.queries = results;
  }
}

class RuleEvaluation implements Evaluation {
  constructor(
    readonly registry: ActionRegistry,
    readonly rule: Rule,
  ) {}

  run(): Value {
    const { owner, inputs, facade } = this.registry;
    return call(this.rule.impl, [new AnalysisContext(owner, inputs, facade)]);
  }

  collect(result: Value): ProviderCollection {
    return ProviderCollection.from(result, `the result of the rule \`${this.rule.name}\``, "fail");
  }
}

function isValidated({ validatedDeps }: TargetAnalysis): boolean {
  return validatedDeps !== undefined;
}

function validatedAmong(deps: readonly ConfiguredLabel[], analyses: readonly TargetAnalysis[]): ConfiguredLabel[] {
  return deps.filter((_, at) => isValidated(analyses[at]));
}

/** The `ctx.attrs` that the target's rule would get. */
export async function resolvedAttributes(services: AnalysisServices, ctx: Ctx, node: ConfiguredNode): Promise<Struct> {
  const run = new RuleRun(services, ctx, node);
  run.takeDeps(await run.analyseDeps());
  await run.answerQueries();
  return run.resolveInputs().attrs;
}

/** An error that arose outside the user's own Starlark code is shown where the target is declared. */
async function blame({ services: { loader }, ctx, node: { label } }: RuleRun, thrown: unknown): Promise<never> {
  const error = blameCaller(thrown);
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

const queryHolders = new WeakMap<Rule, readonly number[]>();

function queriesOf(node: ConfiguredNode): readonly QueryAttr[] {
  const { rule } = node.target;
  let indices = queryHolders.get(rule);
  if (!indices) {
    indices = rule.attributes.filter(({ type }) => canHoldQuery(type)).map(({ index }) => index);
    queryHolders.set(rule, indices);
  }
  const queries: QueryAttr[] = [];
  if (indices.length === 0) return queries;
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
