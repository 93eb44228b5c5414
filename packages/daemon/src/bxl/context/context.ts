// `bxl.Context`, the argument of a script's function.

import { join } from "node:path";
import { encodeJson, List, NativeType, p, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import { actionsType } from "../../analysis/actions/registry.ts";
import { promiseType } from "../../analysis/anon/promise.ts";
import { providersLabelValue, targetLabelType, targetLabelValue } from "../../loading/globals/labels.ts";
import { MissingPackageError, MissingTargetError } from "../../loading/packages/package.ts";
import { materializesByDefault } from "../../project/project.ts";
import {
  configuredNodes,
  isSingle,
  labelOf,
  matchAll,
  modifiersParam,
  platformParam,
  platformType,
  unconfiguredNodes,
  withConfiguration,
} from "../expressions.ts";
import { ScriptRun, scopeOf } from "../run.ts";
import { unconfiguredSet } from "../values/nodes.ts";
import { bxlActions, bxlActionsType, resolvePromise } from "./actions.ts";
import { auditType } from "./audit.ts";
import { analyse, build } from "./building.ts";
import { EnsuredArtifact, pathOfArtifact } from "./ensured.ts";
import { filesystemType } from "./filesystem.ts";
import { configuredTargets, lazyContextType } from "./lazy.ts";
import { outputType } from "./output.ts";
import { aqueryType, cqueryType, QueryContext, uqueryType } from "./query-contexts.ts";
import { UniverseValue, universeType } from "./universe.ts";

/** A value that is nothing but its methods, such as `ctx.fs`. */
class Stateless extends StarlarkObject {
  constructor(private readonly info: TypeInfo) {
    super();
  }

  get type(): TypeInfo {
    return this.info;
  }
}

export const scriptContextType = new NativeType({
  name: "bxl.Context",
  doc: "What a script is called with. `labels` is a pattern, a label, a node, or a list or set of those.",
});

export const CONTEXT = new Stateless(scriptContextType);

const labels = p.either(t.any);
const targets = p.named(t.any).default(null);
const target_platform = platformParam;

for (const [name, type] of Object.entries({ output: outputType, fs: filesystemType, lazy: lazyContextType })) {
  const value = new Stateless(type);
  scriptContextType.property({ name, doc: `See \`${type.name}\`.`, type }, () => value);
}

scriptContextType
  .property(
    { name: "cli_args", doc: "The values of the script's arguments.", type: t.struct },
    (_, thread) => ScriptRun.of(thread).requireRoot("ctx.cli_args").cliArgs,
  )
  .property(
    { name: "target_platform", doc: "That of `--target-platforms`.", type: t.noneOr(targetLabelType) },
    (_, thread) => {
      const { platform } = scopeOf(thread).options;
      return platform ? targetLabelValue(platform) : null;
    },
  )
  .property(
    { name: "modifiers", doc: "Those of `--modifier`.", type: t.list(t.string) },
    (_, thread) => new List([...scopeOf(thread).options.modifiers]),
  )
  .method(
    { name: "root", doc: "The absolute path of the project.", returns: t.string },
    (_, __, thread) => scopeOf(thread).project.root,
  )
  .method({ name: "cell_root", doc: "The absolute path of the script's cell.", returns: t.string }, (_, __, thread) => {
    const { project, cwd } = scopeOf(thread);
    return join(project.root, cwd);
  })
  .waitingMethod(
    { name: "unconfigured_targets", doc: "A node for one target, and otherwise a set.", params: { labels } },
    async (_, args, thread) => {
      const scope = scopeOf(thread);
      const set = unconfiguredSet(await unconfiguredNodes(scope, args.labels));
      return isSingle(scope, args.labels) ? set.elements()[0] : set;
    },
  )
  .waitingMethod(
    {
      name: "unconfigured_sub_targets",
      doc: "A `ProvidersLabel` for one target, and otherwise a list.",
      params: { labels },
    },
    async (_, args, thread) => {
      const scope = scopeOf(thread);
      const found = (await matchAll(scope, args.labels)).map(({ label }) => providersLabelValue(label));
      return isSingle(scope, args.labels) ? found[0] : new List(found);
    },
  )
  .waitingMethod(
    {
      name: "configured_targets",
      doc: "A node for one target, or `None` if it is incompatible. Otherwise a set of the compatible ones.",
      params: { labels, target_platform, modifiers: modifiersParam },
    },
    (_, args, thread) =>
      configuredTargets(withConfiguration(scopeOf(thread), args.target_platform, args.modifiers), args.labels),
  )
  .waitingMethod(
    {
      name: "target_universe",
      doc: "Configures the targets, and finds all that they depend on.",
      params: {
        labels,
        target_platform,
        keep_going: p.named(t.bool).default(false).doc("Leaves out the targets that fail to load or configure."),
        modifiers: modifiersParam,
      },
      returns: universeType,
    },
    async (_, args, thread) => {
      const scope = withConfiguration(scopeOf(thread), args.target_platform, args.modifiers);
      const roots = await configuredNodes(scope, args.labels, args.keep_going);
      return new UniverseValue(roots, await scope.configurator.universe(scope.ctx, [...roots.keys()]));
    },
  )
  .waitingMethod(
    {
      name: "target_exists",
      doc: "Whether a package declares the target.",
      params: { label: labels },
      returns: t.bool,
    },
    async (_, { label }, thread) => {
      const scope = scopeOf(thread);
      const [outcome] = await scope.ctx.settleAll([scope.loader.targetNode(labelOf(scope, label).target)]);
      if (outcome.ok) return true;
      if (outcome.error instanceof MissingTargetError || outcome.error instanceof MissingPackageError) return false;
      throw outcome.error;
    },
  )
  .method(
    { name: "uquery", doc: "Queries of unconfigured targets.", returns: uqueryType },
    (_, __, thread) => new QueryContext(uqueryType, scopeOf(thread).options),
  )
  .method(
    { name: "cquery", doc: "Queries of configured targets.", params: { target_platform }, returns: cqueryType },
    (_, args, thread) => new QueryContext(cqueryType, withConfiguration(scopeOf(thread), args.target_platform).options),
  )
  .method(
    { name: "aquery", doc: "Queries of actions.", params: { target_platform }, returns: aqueryType },
    (_, args, thread) => new QueryContext(aqueryType, withConfiguration(scopeOf(thread), args.target_platform).options),
  )
  .method({ name: "audit", doc: "Some of `bk audit`.", returns: auditType }, () => new Stateless(auditType))
  .waitingMethod(
    {
      name: "analysis",
      doc: "The `bxl.AnalysisResult` of one configured node or label. For a list or a set, a dict of those by `Label`.",
      params: { labels, skip_incompatible: p.named(t.bool).default(true).doc("Leaves them out, or gives `None`.") },
    },
    (_, args, thread) => analyse(scopeOf(thread), args.labels, args.skip_incompatible),
  )
  .waitingMethod(
    {
      name: "build",
      doc: "Builds targets now, and gives a dict from each `Label` to its `bxl.BuildResult`. A failure does not stop the script.",
      params: {
        labels,
        target_platform,
        materializations: p
          .named(t.oneOf("default", "materialize", "skip"))
          .default("default")
          .doc("Whether results from the cache are written to buck-out."),
      },
    },
    (_, args, thread) => {
      const scope = withConfiguration(scopeOf(thread), args.target_platform);
      const { materializations: choice } = args;
      const materialize = choice === "default" ? materializesByDefault(scope.ctx, scope.project) : choice !== "skip";
      return build(scope, args.labels, materialize);
    },
  )
  .waitingMethod(
    {
      name: "bxl_actions",
      doc: "Lets the script declare actions. The first call chooses their execution platform, as a rule's attributes would.",
      params: {
        exec_deps: targets,
        toolchains: targets,
        target_platform: p.named(platformType).default(null),
        exec_compatible_with: targets,
      },
      returns: bxlActionsType,
    },
    (_, args, thread) =>
      bxlActions(ScriptRun.of(thread), withConfiguration(scopeOf(thread), args.target_platform), args),
  )
  .waitingMethod(
    {
      name: "resolve",
      doc: "Waits for anonymous targets, and gives the promise's value.",
      params: { action_factory: p.either(actionsType), promise: p.either(promiseType) },
    },
    (_, { action_factory, promise }, thread) => resolvePromise(ScriptRun.of(thread), action_factory.registry, promise),
  )
  .method(
    {
      name: "instant_event",
      doc: "Writes a `StarlarkUserEvent` to the event log.",
      params: { id: p.named(t.string), metadata: p.named(t.dict(t.string, t.any)) },
    },
    (_, { id, metadata }, thread) => {
      const scope = scopeOf(thread);
      const text = encodeJson(metadata, {
        replace: (each) =>
          each instanceof EnsuredArtifact ? pathOfArtifact(scope, each.artifact, each.absolute) : undefined,
      });
      scope.ctx.session.instant("StarlarkUserEvent", { id, metadata: JSON.parse(text) });
    },
  );
