// `ctx.lazy`.

import { Dict, describeValue, fail, List, NativeType, p, Tuple, t, type Value } from "@bk/starlark";
import { artifactType, OutputDeclaration } from "../../analysis/artifacts/artifact-ref.ts";
import { packagePathValue } from "../../loading/globals/labels.ts";
import { stopIfCancelled } from "../../loading/modules/thread.ts";
import { targetSet } from "../../query/sets.ts";
import {
  configuredLabelOf,
  configuredNodes,
  isSingle,
  labelOf,
  modifiersParam,
  patternOf,
  platformParam,
  withConfiguration,
} from "../expressions.ts";
import { type ScriptScope, scopeOf } from "../run.ts";
import { together } from "../together.ts";
import { caught, Lazy, lazyType } from "../values/lazy.ts";
import { ConfiguredNodeValue, configuredSet, UnconfiguredNodeValue, unconfiguredSet } from "../values/nodes.ts";
import { AnalysisResult } from "../values/results.ts";
import { lazyCqueryType, lazyUqueryType, QueryContext } from "./query-contexts.ts";

function join(scope: ScriptScope, operations: readonly Lazy[]): Promise<Value[]> {
  stopIfCancelled(scope.ctx);
  return together(
    scope.ctx,
    operations.map((each) => (ctx) => each.run({ ...scope, ctx })),
  );
}

export async function configuredTargets(scope: ScriptScope, labels: Value): Promise<Value> {
  const set = configuredSet(await configuredNodes(scope, labels));
  return isSingle(scope, labels) ? (set.elements()[0] ?? null) : set;
}

const returns = lazyType;
const target = p.positional(t.any);

export const lazyContextType = new NativeType({ name: "bxl.LazyContext", doc: "Makes `bxl.Lazy` values." })
  .method(
    {
      name: "join",
      doc: "Does both at once, and gives a pair.",
      params: { first: p.positional(lazyType), second: p.positional(lazyType) },
      returns,
    },
    (_, { first, second }) => new Lazy(async (scope) => new Tuple(await join(scope, [first, second])), [first, second]),
  )
  .method(
    {
      name: "join_all",
      doc: "Does all at once, and gives a list.",
      params: { operations: p.positional(t.sequence(lazyType)) },
      returns,
    },
    (_, { operations }) => {
      const all = [...operations.items];
      return new Lazy(async (scope) => new List(await join(scope, all)), all);
    },
  )
  .method(
    {
      name: "analysis",
      doc: "The `bxl.AnalysisResult` of a configured node or label.",
      params: { label: target },
      returns,
    },
    (_, args) => {
      const label = configuredLabelOf(args.label);
      if (!label) fail(`\`label\` must be a configured node or label, but is ${describeValue(args.label)}`);
      return new Lazy(async ({ ctx, analyzer }) => new AnalysisResult(label, await analyzer.providers(ctx, label)));
    },
  )
  .method(
    {
      name: "configured_target_node",
      doc: "One `bxl.ConfiguredTargetNode`. An incompatible target is an error.",
      params: { expr: target, target_platform: platformParam, modifiers: modifiersParam },
      returns,
    },
    (_, { expr, target_platform, modifiers }, thread) => {
      const { options } = withConfiguration(scopeOf(thread), target_platform, modifiers);
      return new Lazy(async (scope) => {
        const { ctx, configurator } = scope;
        const label =
          configuredLabelOf(expr)?.target ??
          (await configurator.topLevel(ctx, labelOf(scope, expr).target, options, patternOf(scope, expr).modifiers));
        return new ConfiguredNodeValue(await configurator.require(ctx, label));
      });
    },
  )
  .method(
    {
      name: "configured_targets",
      doc: "What `ctx.configured_targets` gives.",
      params: { labels: target, target_platform: platformParam, modifiers: modifiersParam },
      returns,
    },
    (_, { labels, target_platform, modifiers }, thread) => {
      const { options } = withConfiguration(scopeOf(thread), target_platform, modifiers);
      return new Lazy((scope) => configuredTargets({ ...scope, options }, labels));
    },
  )
  .method(
    { name: "unconfigured_target_node", doc: "One `bxl.UnconfiguredTargetNode`.", params: { expr: target }, returns },
    (_, { expr }) =>
      new Lazy(
        async (scope) => new UnconfiguredNodeValue(await scope.loader.target(scope.ctx, labelOf(scope, expr).target)),
      ),
  )
  .method(
    {
      name: "unconfigured_target_nodes_keep_going",
      doc: "A pair: the set of the pattern's targets, and a dict from each package that failed to its `bxl.Error`.",
      params: { pattern: p.positional(t.string) },
      returns,
    },
    (_, { pattern }) =>
      new Lazy(async (scope) => {
        const { targets, failures } = await scope.loader.match(scope.ctx, [patternOf(scope, pattern)]);
        const errors = Dict.from(failures.map(({ pkg, error }) => [packagePathValue(pkg), caught(error)]));
        return new Tuple([unconfiguredSet(targetSet(targets.map(({ node }) => node))), errors]);
      }),
  )
  .method(
    {
      name: "build_artifact",
      doc: "Builds an artifact, and gives it back. It reaches the disk only if it is also ensured.",
      params: { artifact: p.positional(artifactType) },
      returns,
    },
    (_, { artifact }) => {
      const { root } = artifact.known("build");
      if (root instanceof OutputDeclaration && root.isOpen) {
        fail(`cannot build \`${root.path}\` yet: the script's own actions can run only after it has ended`, {
          remedy: "pass it to `ctx.output.ensure`, or read it in a dynamic action",
        });
      }
      return new Lazy(async ({ ctx, executor }) => {
        await ctx.get(executor.content(artifact.artifact));
        return artifact;
      });
    },
  )
  .method(
    { name: "uquery", doc: "Lazy queries of unconfigured targets.", returns: lazyUqueryType },
    (_, __, thread) => new QueryContext(lazyUqueryType, scopeOf(thread).options),
  )
  .method(
    {
      name: "cquery",
      doc: "Lazy queries of configured targets.",
      params: { target_platform: platformParam, modifiers: modifiersParam },
      returns: lazyCqueryType,
    },
    (_, { target_platform, modifiers }, thread) =>
      new QueryContext(lazyCqueryType, withConfiguration(scopeOf(thread), target_platform, modifiers).options),
  );
