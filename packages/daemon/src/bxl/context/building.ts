// `ctx.analysis` and `ctx.build`.

import { Dict, describeValue, fail, type Value } from "@bk/starlark";
import type { ActionInput } from "../../analysis/artifact.ts";
import { ArtifactRef } from "../../analysis/artifacts/artifact-ref.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { labelValue } from "../../configuration/starlark/values.ts";
import { andThen } from "../../graph/context.ts";
import type { Node } from "../../graph/index.ts";
import { unwrap } from "../../plans/target-plan.ts";
import { configureAll, configuredLabelOf, isCollection, itemsOf } from "../expressions.ts";
import type { ScriptScope } from "../run.ts";
import { together } from "../together.ts";
import { caught } from "../values/lazy.ts";
import { AnalysisResult, BuildResult, type ErrorValue } from "../values/results.ts";

function requireConfigured(value: Value): ConfiguredProvidersLabel {
  return (
    configuredLabelOf(value) ??
    fail(`\`labels\` must be configured nodes or labels, but has ${describeValue(value)}`, {
      remedy: "configure it first, with `ctx.configured_targets` or `ctx.target_universe`",
    })
  );
}

/** Makes no promise where the graph makes none, since scripts call it in long loops. */
export function analyse(scope: ScriptScope, value: Value, skipIncompatible: boolean): Value | Promise<Value> {
  const { ctx, configurator, analyzer } = scope;
  const asked = itemsOf(value).map(requireConfigured);
  return andThen(ctx.getAll(asked.map(({ target }) => configurator.node(target))), (nodes) => {
    const skipped = skipIncompatible ? nodes.filter((node) => !node.compatible) : [];
    const labels = asked.filter((_, at) => !skipIncompatible || nodes[at].compatible);
    return andThen(skipped.length > 0 ? configurator.reportSkipped(ctx, skipped) : undefined, () =>
      andThen(ctx.getAll(labels.map(({ target }) => analyzer.analysis(target))), (analyses): Value => {
        const results = labels.map(
          (label, at) =>
            new AnalysisResult(label, analyses[at].providers.subTarget(label.unconfigured.subTargets, label.target)),
        );
        if (!isCollection(value)) return results[0] ?? null;
        return Dict.from(results.map((result) => [labelValue(result.label), result]));
      }),
    );
  });
}

export async function build(scope: ScriptScope, value: Value, materialize: boolean): Promise<Value> {
  const labels = [...new Set((await configureAll(scope, value)).map(({ label }) => label))];
  const results = await together(
    scope.ctx,
    labels.map((label) => (ctx) => buildTarget({ ...scope, ctx }, label, materialize)),
  );
  return Dict.from(labels.map((label, at) => [labelValue(label), results[at]]));
}

async function buildTarget(
  scope: ScriptScope,
  label: ConfiguredProvidersLabel,
  materialize: boolean,
): Promise<BuildResult> {
  const { ctx, analyzer, plans, executor } = scope;
  const [analysis] = await ctx.settleAll([analyzer.analysis(label.target)]);
  if (!analysis.ok) {
    const failure = caught(analysis.error);
    ctx.session.warn(failure.error.diagnostic);
    return new BuildResult([], [failure]);
  }
  const { defaultOutputs, otherOutputs, run, testInputs, hasValidations } = await ctx.get(plans.target(label));
  const inputs = [
    ...new Set<ActionInput>([defaultOutputs, otherOutputs, unwrap(run)?.inputs ?? [], unwrap(testInputs) ?? []].flat()),
  ];
  const nodes: Node<unknown>[] = inputs.map((input) =>
    materialize ? executor.onDisk(input) : executor.content(input),
  );
  if (hasValidations) nodes.push(executor.validations(label.target, []));
  const outcomes = await ctx.settleAll(nodes);
  const built = inputs.filter((_, at) => outcomes[at].ok).filter((input) => input.kind !== "projection");
  const errors = new Set(outcomes.filter((outcome) => !outcome.ok).map(({ error }) => error));
  const failures: ErrorValue[] = [...errors].map(caught);
  return new BuildResult(
    built.map((artifact) => ArtifactRef.of(artifact)),
    failures,
  );
}
