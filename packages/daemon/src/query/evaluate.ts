// Evaluates a checked query in an environment.

import type { DepKind, Extensions, QueryEnvironment } from "./environment.ts";
import { markInQuery, planStep, type Query, type QueryPlan } from "./language/plan.ts";
import type { FunctionName, QueryDialect } from "./language/signatures.ts";
import type { Word } from "./language/syntax.ts";
import {
  applyOperator,
  type FileSet,
  fileSet,
  filterByAttribute,
  filterByKind,
  filterByName,
  filterFiles,
  type QueryNode,
  type QueryResult,
  type TargetSet,
  targetSet,
  unionOf,
} from "./sets.ts";
import { deps, type EdgesOf, rdeps, somePath, successors } from "./traversal.ts";

type CallPlan = Extract<QueryPlan, { kind: "call" }>;
type ChainPlan = Extract<QueryPlan, { kind: "chain" }>;

const DEP_KINDS: Partial<Record<FunctionName, DepKind>> = {
  first_order_deps: "all",
  target_deps: "target",
  exec_deps: "exec",
  toolchain_deps: "toolchain",
  configuration_deps: "configuration",
};

/** `query` must have been planned for the environment's dialect. */
export async function evaluateQuery<N extends QueryNode>(
  env: QueryEnvironment<N>,
  query: Query,
): Promise<QueryResult<N>> {
  const evaluation = new Evaluation(env, query.text);
  if (query.plan.result === "files") return { kind: "files", files: await evaluation.files(query.plan, undefined) };
  return { kind: "targets", targets: await evaluation.targets(query.plan, undefined) };
}

/** `text` is an expression such as `target_deps()`. */
export function stepOf<N extends QueryNode>(env: QueryEnvironment<N>, text: string, dialect: QueryDialect): EdgesOf<N> {
  return new Evaluation(env, text).step(planStep(text, dialect));
}

/** Throughout, `current` is the node that the enclosing step is evaluated for. */
class Evaluation<N extends QueryNode> {
  /** The parts of steps that are the same for every node. */
  private readonly constants = new Map<QueryPlan, TargetSet<N>>();

  constructor(
    private readonly env: QueryEnvironment<N>,
    private readonly text: string,
  ) {}

  async targets(plan: QueryPlan, current: N | undefined): Promise<TargetSet<N>> {
    if (current && !plan.varies) {
      const constant = this.constants.get(plan) ?? (await this.targets(plan, undefined));
      this.constants.set(plan, constant);
      return constant;
    }
    if (plan.kind === "call") return this.callForTargets(plan, current);
    if (plan.kind === "chain") return this.chain(plan, (operand) => this.targets(operand, current));
    const sets = await this.eachWord(plan.words, (literal) => this.env.resolve(literal));
    return sets.length === 1 ? sets[0] : unionOf(sets);
  }

  async files(plan: QueryPlan, current: N | undefined): Promise<FileSet> {
    if (plan.kind === "call") return this.callForFiles(plan, current);
    if (plan.kind === "chain") return this.chain(plan, (operand) => this.files(operand, current));
    return fileSet(await this.eachWord(plan.words, this.extension("file")));
  }

  private async eachWord<T>(words: readonly Word[], resolve: (literal: string) => T | Promise<T>): Promise<T[]> {
    const values: T[] = [];
    for (const word of words) {
      try {
        values.push(await resolve(word.text));
      } catch (error) {
        throw markInQuery(error, this.text, word);
      }
    }
    return values;
  }

  private async chain<K, V>(
    { operands, operators }: ChainPlan,
    evaluate: (operand: QueryPlan) => Promise<ReadonlyMap<K, V>>,
  ): Promise<ReadonlyMap<K, V>> {
    const result = new Map(await evaluate(operands[0]));
    for (const [at, operator] of operators.entries()) applyOperator(result, operator, await evaluate(operands[at + 1]));
    return result;
  }

  private async callForTargets({ name, args }: CallPlan, current: N | undefined): Promise<TargetSet<N>> {
    const { env } = this;
    const { sets, texts, regexes, depth } = args;
    const depKind = DEP_KINDS[name];
    if (depKind && current) return successors(env, targetSet([current]), (node) => env.deps(node, depKind));
    if (name === "owner") return this.extension("owners")(await this.files(sets[0], current));
    if (name === "targets_in_buildfile") {
      return this.extension("targetsInBuildFiles")(await this.files(sets[0], current));
    }
    const first = await this.targets(sets[0], current);
    const walk = { depth, step: args.step && this.step(args.step) };
    switch (name) {
      case "deps":
        return deps(env, first, walk);
      case "rdeps":
      case "allpaths":
        return rdeps(env, first, await this.targets(sets[1], current), walk);
      case "somepath":
        return somePath(env, first, await this.targets(sets[1], current), walk);
      case "kind":
        return filterByKind(env.view, first, regexes[0]);
      case "filter":
        return filterByName(env.view, first, regexes[0]);
      case "attrfilter":
        return filterByAttribute(env.view, first, { attribute: texts[0], value: texts[1] });
      case "nattrfilter":
        return filterByAttribute(env.view, first, { attribute: texts[0], value: texts[1], negated: true });
      case "attrregexfilter":
        return filterByAttribute(env.view, first, { attribute: texts[0], value: regexes[0] });
      case "testsof":
        return this.extension("tests")(first);
      case "all_actions":
        return this.extension("allActions")(first);
      case "all_outputs":
        return this.extension("allOutputs")(first);
      case "classpath":
        return this.extension("classpath")(first, depth);
      default:
        throw new Error(`${name} gives no targets`);
    }
  }

  private async callForFiles({ name, args: { sets, regexes } }: CallPlan, current: N | undefined): Promise<FileSet> {
    switch (name) {
      case "filter":
        return filterFiles(await this.files(sets[0], current), regexes[0]);
      case "inputs":
        return this.extension("inputs")(await this.targets(sets[0], current));
      case "buildfile":
        return this.extension("buildFiles")(await this.targets(sets[0], current));
      case "allbuildfiles":
        return this.extension("allBuildFiles")(await this.targets(sets[0], current));
      case "rbuildfiles": {
        const universe = await this.files(sets[0], current);
        return this.extension("reverseBuildFiles")(universe, await this.files(sets[1], current));
      }
      default:
        throw new Error(`${name} gives no files`);
    }
  }

  step(plan: QueryPlan): EdgesOf<N> {
    const depKind = plan.kind === "call" ? DEP_KINDS[plan.name] : undefined;
    // Labels alone leave the loading to the traversal, which does a whole level at once.
    if (depKind) return (node) => this.env.deps(node, depKind);
    return async (node) => [...(await this.targets(plan, node)).keys()];
  }

  private extension<K extends keyof Extensions<N>>(name: K): Extensions<N>[K] {
    const extensions: Partial<Extensions<N>> = this.env;
    const found = extensions[name];
    if (!found) throw new Error(`the query was planned for another environment: this one has no ${name}`);
    return found.bind(this.env) as Extensions<N>[K];
  }
}
