// The node that builds what a command wants of one target.

import type { ActionInput, Artifact } from "../../analysis/artifact.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { BuildGraph, Ctx, Invocation } from "../../events/invocation.ts";
import type { Executor } from "../../execution/executor.ts";
import { distinct, sameItems } from "../../general/collections.ts";
import { CancelledError, type Family, type Node, type Outcome } from "../../graph/index.ts";
import type { Plans } from "../../plans/plans.ts";
import { type TargetPlan, unwrap } from "../../plans/target-plan.ts";

/** What is wanted of each target. */
export interface Goal {
  readonly defaultInfo: boolean;
  readonly runInfo: boolean;
  readonly testInfo: boolean;
  readonly portableCopy?: boolean;
  readonly materialize: boolean;
  readonly optionalValidations: readonly string[];
}

export interface TargetServices {
  readonly graph: BuildGraph;
  readonly plans: Plans;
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

type Outputs = readonly Artifact[];

const NO_OUTPUTS: Outputs = [];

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
      pure: false,
      fingerprint: undefined,
      compute: (label, ctx) => this.build(ctx, label),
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

  /** It makes no promise for a target that needs nothing built, once it is planned. */
  private build(ctx: Ctx, label: ConfiguredProvidersLabel): Outputs | Promise<Outputs> {
    try {
      const plan = ctx.get(this.services.plans.target(label));
      const built =
        plan instanceof Promise
          ? plan.then((ready) => this.buildOutputs(ctx, label, ready))
          : this.buildOutputs(ctx, label, plan);
      if (!(built instanceof Promise)) return this.succeed(ctx, label, built);
      return built.then(
        (outputs) => this.succeed(ctx, label, outputs),
        (cause) => this.fail(ctx, label, cause),
      );
    } catch (cause) {
      return this.fail(ctx, label, cause);
    }
  }

  private buildOutputs(
    ctx: Ctx,
    label: ConfiguredProvidersLabel,
    { defaultOutputs, otherOutputs, portableCopy, run, testInputs, hasValidations }: TargetPlan,
  ): Outputs | Promise<Outputs> {
    const { goal } = this;
    if (goal.defaultInfo || goal.runInfo || goal.testInfo) this.services.plans.noteBuilding(ctx);
    const outputs = goal.defaultInfo ? defaultOutputs : NO_OUTPUTS;
    let wanted: readonly ActionInput[] = outputs;
    if (goal.defaultInfo && otherOutputs.length > 0) wanted = wanted.concat(otherOutputs);
    if (goal.portableCopy && portableCopy) wanted = wanted.concat(portableCopy.output);
    if (goal.runInfo && run) wanted = wanted.concat(unwrap(run)?.inputs ?? []);
    if (goal.testInfo && testInputs) wanted = wanted.concat(unwrap(testInputs) ?? []);
    const nodes = distinct(wanted).map(this.nodeOf);
    if (hasValidations) nodes.push(this.services.executor.validations(label.target, goal.optionalValidations));
    return nodes.length === 0 ? outputs : this.waitFor(ctx, nodes, outputs);
  }

  private async waitFor(ctx: Ctx, nodes: readonly Node<unknown>[], outputs: Outputs): Promise<Outputs> {
    const { errors } = await gather(ctx, nodes, !ctx.session.execution.keepGoing);
    if (errors.length === 0) return outputs;
    const built = outputs.filter((output) => this.services.graph.peek(this.nodeOf(output))?.ok);
    throw new TargetFailure(errors, "execution", built);
  }

  private readonly nodeOf = (input: ActionInput): Node<unknown> =>
    this.goal.materialize ? this.services.executor.onDisk(input) : this.services.executor.content(input);

  private succeed(ctx: Ctx, label: ConfiguredProvidersLabel, value: Outputs): Outputs {
    this.listeners.get(ctx.session)?.(label, { ok: true, value });
    return value;
  }

  private fail(ctx: Ctx, label: ConfiguredProvidersLabel, cause: unknown): never {
    if (cause instanceof CancelledError) throw cause;
    const error = cause instanceof TargetFailure ? cause : new TargetFailure([cause], "analysis");
    // The user should not have to wait for the rest of the build to hear of it.
    ctx.session.report(error);
    this.listeners.get(ctx.session)?.(label, { ok: false, error });
    throw error;
  }
}
