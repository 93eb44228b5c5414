// The node that builds what a command wants of one target.

import type { Analyzer } from "../../analysis/analyzer.ts";
import type { ActionInput, Artifact } from "../../analysis/artifact.ts";
import { outputsOf } from "../../analysis/outputs.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { BuildGraph, Ctx, Invocation } from "../../events/invocation.ts";
import type { Executor } from "../../execution/executor.ts";
import { CancelledError, type Family, type Node, type Outcome } from "../../graph/index.ts";
import { sameItems } from "../../loading/sameness.ts";

/** What is wanted of each target. */
export interface Goal {
  readonly defaultInfo: boolean;
  readonly runInfo: boolean;
  readonly testInfo: boolean;
  readonly materialize: boolean;
  readonly optionalValidations: readonly string[];
}

export interface TargetServices {
  readonly graph: BuildGraph;
  readonly analyzer: Analyzer;
  readonly executor: Executor;
}

export class TargetFailure extends AggregateError {
  constructor(
    errors: readonly unknown[],
    readonly stage: "analysis" | "execution",
    /** The default outputs that were built all the same. */
    readonly outputs: readonly Artifact[] = [],
  ) {
    super(new Set(errors));
  }
}

export type TargetListener = (label: ConfiguredProvidersLabel, outcome: Outcome<readonly Artifact[]>) => void;

/** Waits for the nodes. The errors are all of theirs, or with `failFast` only the earliest. */
export async function gather<V>(
  ctx: Ctx,
  nodes: readonly Node<V>[],
  failFast: boolean,
): Promise<{ values: V[]; errors: unknown[] }> {
  if (!failFast) {
    const outcomes = await ctx.settleAll(nodes);
    return {
      values: outcomes.filter((outcome) => outcome.ok).map(({ value }) => value),
      errors: outcomes.filter((outcome) => !outcome.ok).map(({ error }) => error),
    };
  }
  try {
    return { values: await ctx.getAll(nodes, { failFast }), errors: [] };
  } catch (error) {
    if (error instanceof CancelledError) throw error;
    return { values: [], errors: [error] };
  }
}

export class TargetBuilder {
  /** Hears of each target that is worked on for a command. One that is up to date is not. */
  readonly listeners = new WeakMap<Invocation, TargetListener>();
  private readonly targets: Family<ConfiguredProvidersLabel, readonly Artifact[]>;

  constructor(
    private readonly services: TargetServices,
    private readonly goal: Goal,
  ) {
    this.targets = services.graph.family({
      name: "built target",
      compute: (label, ctx) => this.buildAndTell(ctx, label),
      equals: sameItems,
    });
  }

  /**
   * The default outputs, or a `TargetFailure`. Their contents are left out of the value,
   * so that an edit which only changes them stops here.
   */
  node(label: ConfiguredProvidersLabel): Node<readonly Artifact[]> {
    return this.targets.node(label);
  }

  private async buildAndTell(ctx: Ctx, label: ConfiguredProvidersLabel): Promise<readonly Artifact[]> {
    try {
      const value = await this.build(ctx, label);
      this.listeners.get(ctx.session)?.(label, { ok: true, value });
      return value;
    } catch (cause) {
      if (cause instanceof CancelledError) throw cause;
      const error = cause instanceof TargetFailure ? cause : new TargetFailure([cause], "analysis");
      // The user should not have to wait for the rest of the build to hear of it.
      ctx.session.report(error);
      this.listeners.get(ctx.session)?.(label, { ok: false, error });
      throw error;
    }
  }

  private async build(ctx: Ctx, label: ConfiguredProvidersLabel): Promise<readonly Artifact[]> {
    const { graph, analyzer, executor } = this.services;
    const { goal } = this;
    const { defaultOutputs, otherOutputs, run, test } = outputsOf(await analyzer.providers(ctx, label));
    const outputs = goal.defaultInfo ? defaultOutputs : [];
    const wanted = new Set<ActionInput>(outputs);
    for (const more of [
      goal.defaultInfo && otherOutputs,
      goal.runInfo && run?.inputs(),
      goal.testInfo && test?.inputs(),
    ]) {
      for (const input of more || []) wanted.add(input);
    }
    const nodeOf = (input: ActionInput): Node<unknown> =>
      goal.materialize ? executor.onDisk(input) : executor.content(input);
    const nodes = Array.from(wanted, nodeOf);
    if (ctx.getSync(analyzer.analysis(label.target)).validatedDeps) {
      nodes.push(analyzer.validations(label.target, goal.optionalValidations));
    }
    const { errors } = await gather(ctx, nodes, !ctx.session.execution.keepGoing);
    if (errors.length === 0) return outputs;
    const built = outputs.filter((output) => graph.peek(nodeOf(output))?.ok);
    throw new TargetFailure(errors, "execution", built);
  }
}
