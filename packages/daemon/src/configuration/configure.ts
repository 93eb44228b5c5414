// Computes a configured node: incoming transition, selects, dependencies, execution platform, then tools.
//
// The usual path makes no promise when all that it reads is ready: 100,000 suspended functions cost more than the work.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import type { Family } from "../graph/index.ts";
import { andThen } from "../loading/and-then.ts";
import { AttrIndex } from "../loading/attrs/attribute.ts";
import type { Loader } from "../loading/loader.ts";
import type { TargetNode } from "../loading/target.ts";
import type { TargetLabel } from "../project/labels.ts";
import { blameTarget, explaining } from "./blame.ts";
import { distinct } from "./collections.ts";
import type { Configuration } from "./configuration.ts";
import type { Definitions } from "./definitions.ts";
import { Dependencies, References } from "./dependencies.ts";
import { describeSkipped, type ExecutionResolution, NO_PLATFORM } from "./execution-platform.ts";
import { ExecutionResolver, type Needs } from "./execution-resolver.ts";
import { Incompatible } from "./incompatible.ts";
import { ConfiguredLabel } from "./labels.ts";
import type { Modifiers } from "./modifiers.ts";
import { ConfiguredNode, type MaybeCompatible, type PluginLists, routeOf, type Selected } from "./node.ts";
import { gatherPlugins, NO_PLUGINS, pullsPlugins } from "./plugins.ts";
import { configureDeps, incomingTransitionOf, NO_ROUTES, Router, type Routes } from "./routing.ts";
import { constraintsAt, NOTHING_SELECTED, Selector } from "./selection.ts";
import type { Services } from "./services.ts";
import { Transitions } from "./transitions.ts";

/** All that is known of a target before its execution platform is. */
interface Draft {
  readonly selected: Selected;
  readonly routes: Routes;
  readonly deps: readonly ConfiguredLabel[];
  readonly plugins: PluginLists;
  /** The exec deps that are there only as plugins. */
  readonly usedPlugins: ReadonlySet<TargetLabel> | undefined;
  readonly needs: Needs;
}

type Soon<T> = T | Promise<T>;

const NONE: readonly never[] = [];

export class ConfiguredNodes {
  readonly family: Family<ConfiguredLabel, MaybeCompatible>;
  readonly resolver: ExecutionResolver;
  private readonly loader: Loader;
  private readonly selector: Selector;
  private readonly router: Router;
  private readonly dependencies: Dependencies;

  constructor(services: Services, definitions: Definitions, modifiers: Modifiers) {
    const { graph, loader } = services;
    this.loader = loader;
    this.family = graph.family({
      name: "configured target",
      compute: (label, ctx) =>
        andThen(loader.target(ctx, label.target), (target) => this.configure(ctx, label, target)),
      equals: (a, b) => (a.compatible ? b.compatible && a.equals(b) : !b.compatible && a.equals(b)),
      describe: String,
    });
    const node = this.family.node.bind(this.family);
    this.selector = new Selector(loader, definitions);
    this.router = new Router(loader, definitions, this.selector, new Transitions(services, definitions));
    this.dependencies = new Dependencies(loader, node);
    this.resolver = new ExecutionResolver(services, definitions, modifiers, {
      node,
      needsOfToolchain: async (ctx, label) => {
        const draft = await this.draft(ctx, label, await loader.target(ctx, label.target));
        return draft instanceof Incompatible ? undefined : draft.needs;
      },
    });
  }

  private configure(ctx: Ctx, label: ConfiguredLabel, target: TargetNode): Soon<MaybeCompatible> {
    checkKind(label, target);
    const transition = incomingTransitionOf(target);
    return transition ? this.move(ctx, label, target, transition) : this.configureInPlace(ctx, label, target);
  }

  private async move(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    transition: unknown,
  ): Promise<MaybeCompatible> {
    const forward = await this.router.incoming(ctx, label, target, transition);
    if (!forward) return this.configureInPlace(ctx, label, target);
    if (forward instanceof Incompatible) return forward;
    const actual = await ctx.get(this.family.node(forward));
    if (!actual.compatible) return actual;
    return new ConfiguredNode({
      label,
      target,
      forward,
      selected: NOTHING_SELECTED,
      routes: NO_ROUTES,
      deps: [forward],
      plugins: actual.plugins,
      execution: NO_PLATFORM,
    });
  }

  private configureInPlace(ctx: Ctx, label: ConfiguredLabel, target: TargetNode): Soon<MaybeCompatible> {
    return andThen(this.draft(ctx, label, target), (draft): Soon<MaybeCompatible> => {
      if (draft instanceof Incompatible) return draft;
      const resolution = explaining(
        () => this.resolver.resolve(ctx, draft.needs),
        (error) => blameTarget(ctx, this.loader, error, label, "while choosing the execution platform of"),
      );
      return andThen(resolution, (execution) => this.addTools(ctx, label, target, draft, execution));
    });
  }

  private draft(ctx: Ctx, label: ConfiguredLabel, target: TargetNode): Soon<Draft | Incompatible> {
    return andThen(this.selector.all(ctx, label, target), (selected): Soon<Draft | Incompatible> => {
      if (selected instanceof Incompatible) return selected;
      const references = new References(target, selected);
      const routed = references.deps.filter((dep) => routeOf(dep) !== undefined);
      const routing = routed.length === 0 ? NO_ROUTES : this.router.outgoing(ctx, label, target, selected, routed);
      return andThen(routing, (routes) => this.addDeps(ctx, label, target, references, { selected, routes }));
    });
  }

  private addDeps(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    references: References,
    { selected, routes }: Pick<Draft, "selected" | "routes">,
  ): Soon<Draft | Incompatible> {
    const deps = references.deps.length === 0 ? NONE : configureDeps(references.deps, label.configuration, routes);
    return andThen(this.dependencies.fetch(ctx, label, deps), (nodes): Soon<Draft | Incompatible> => {
      if (nodes instanceof Incompatible) return nodes;
      const plugins = pluginsOf(references, nodes, label.configuration);
      const usedPlugins = plugins.size === 0 ? undefined : pluginsUsedBy(target, plugins, references.execDeps);
      const needs: Needs = {
        configuration: label.configuration,
        execConfiguration: label.execConfiguration,
        cell: label.target.pkg.cell,
        constraints: constraintsAt(target, selected, AttrIndex.execCompatibleWith),
        execDeps: distinct(usedPlugins ? [...references.execDeps, ...usedPlugins] : references.execDeps),
        toolchains: distinct(references.toolchains),
      };
      const draft = { selected, routes, deps, plugins, usedPlugins, needs };
      if (references.plugins.length === 0) return draft;
      return this.dependencies.checkPlugins(ctx, label.target, references.plugins).then(() => draft);
    });
  }

  private addTools(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    { selected, routes, deps, plugins, usedPlugins }: Draft,
    execution: ExecutionResolution,
  ): Soon<MaybeCompatible> {
    const { execDeps, toolchainDeps } = execution;
    const node = new ConfiguredNode({ label, target, selected, routes, deps, plugins, execution });
    if (execDeps.length + toolchainDeps.length === 0) return node;
    const tools = explaining(
      () => this.dependencies.fetch(ctx, label, toolchainDeps.concat(execDeps), usedPlugins),
      (error) =>
        execution.platform || !(error instanceof UserError)
          ? error
          : execution.skipped.reduce((result, skipped) => result.within(describeSkipped(skipped)), error),
    );
    return andThen(tools, (found): MaybeCompatible => (found instanceof Incompatible ? found : node));
  }
}

function checkKind({ execConfiguration }: ConfiguredLabel, { label, rule }: TargetNode): void {
  if ((rule.kind === "toolchain") === (execConfiguration !== undefined)) return;
  throw execConfiguration
    ? new UserError(`\`${label}\` is used as a \`toolchain_dep\`, but is not a toolchain`, {
        remedy: `pass \`is_toolchain_rule = True\` to the rule \`${rule.name}\`, or use \`attrs.dep\``,
      })
    : new UserError(`\`${label}\` is a toolchain, so only a \`toolchain_dep\` may depend on it`, {
        remedy: "declare the attribute with `attrs.toolchain_dep`",
      });
}

function pluginsOf({ deps, plugins }: References, nodes: readonly ConfiguredNode[], own: Configuration): PluginLists {
  if (plugins.length === 0 && nodes.every((node) => node.plugins.size === 0)) return NO_PLUGINS;
  const offered = new Map(nodes.map((node) => [node.label, node.plugins]));
  const pulls = deps
    .filter(({ type }) => pullsPlugins(type))
    .map(({ type, label }) => [type, offered.get(ConfiguredLabel.of(label.target, own)) ?? NO_PLUGINS] as const);
  return gatherPlugins(plugins, pulls);
}

function pluginsUsedBy({ rule }: TargetNode, plugins: PluginLists, execDeps: readonly TargetLabel[]): Set<TargetLabel> {
  const used = new Set(rule.usesPlugins.flatMap((kind) => [...(plugins.get(kind)?.keys() ?? NONE)]));
  for (const tool of execDeps) used.delete(tool);
  return used;
}
