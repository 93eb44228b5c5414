// Computes a configured node: incoming transition, selects, dependencies, execution platform, then tools.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import { CycleError, type Family } from "../graph/index.ts";
import { AttrIndex, INCOMING_TRANSITION } from "../loading/attrs/attribute.ts";
import { attrEquals } from "../loading/attrs/equals.ts";
import { displayAttr } from "../loading/attrs/format.ts";
import { type DepAttr, isDepAttr } from "../loading/attrs/values.ts";
import type { Loader } from "../loading/loader.ts";
import type { TargetNode } from "../loading/target.ts";
import { ProvidersLabel, TargetLabel } from "../project/labels.ts";
import { blame } from "./blame.ts";
import { distinct } from "./collections.ts";
import { Configuration } from "./configuration.ts";
import type { Definitions } from "./definitions.ts";
import { Dependencies, References } from "./dependencies.ts";
import { describeSkipped, type ExecutionResolution, NO_PLATFORM } from "./execution-platform.ts";
import { ExecutionResolver, type Needs } from "./execution-resolver.ts";
import { Incompatible } from "./incompatible.ts";
import { ConfiguredLabel } from "./labels.ts";
import type { Modifiers } from "./modifiers.ts";
import { ConfiguredNode, type MaybeCompatible, type PluginLists, routeOf, type Transitioned } from "./node.ts";
import { gatherPlugins, NO_PLUGINS, pullsPlugins } from "./plugins.ts";
import { constraintsAt, NOTHING_SELECTED, type Selected, Selector, selectedValue } from "./selection.ts";
import type { Services } from "./services.ts";
import { attributesReadBy, checkSplit, Transitions } from "./transitions.ts";

type Routes = ReadonlyMap<unknown, Transitioned>;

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

const NO_ROUTES: Routes = new Map();
const NONE: readonly never[] = [];

export class ConfiguredNodes {
  readonly family: Family<ConfiguredLabel, MaybeCompatible>;
  readonly resolver: ExecutionResolver;
  private readonly loader: Loader;
  private readonly selector: Selector;
  private readonly transitions: Transitions;
  private readonly dependencies: Dependencies;

  constructor(
    services: Services,
    private readonly definitions: Definitions,
    modifiers: Modifiers,
  ) {
    this.loader = services.loader;
    this.family = services.graph.family({
      name: "configured target",
      compute: (label, ctx) => this.configure(ctx, label),
      equals: (a, b) => (a.compatible ? b.compatible && a.equals(b) : !b.compatible && a.equals(b)),
      describe: String,
    });
    const node = this.family.node.bind(this.family);
    this.selector = new Selector(this.loader, definitions);
    this.transitions = new Transitions(services, definitions);
    this.dependencies = new Dependencies(this.loader, node);
    this.resolver = new ExecutionResolver(services, definitions, modifiers, {
      node,
      needsOfToolchain: async (ctx, label) => {
        const draft = await this.draft(ctx, label, await this.loader.target(ctx, label.target));
        return draft instanceof Incompatible ? undefined : draft.needs;
      },
    });
  }

  private async configure(ctx: Ctx, label: ConfiguredLabel): Promise<MaybeCompatible> {
    const target = await this.loader.target(ctx, label.target);
    checkKind(label, target);
    const incoming = incomingTransitionOf(target);
    const forward = incoming ? await this.forward(ctx, label, target, incoming) : undefined;
    if (forward) return forward;

    const draft = await this.draft(ctx, label, target);
    if (draft instanceof Incompatible) return draft;
    const { selected, routes, deps, plugins, needs } = draft;
    let execution: ExecutionResolution;
    try {
      execution = await this.resolver.resolve(ctx, needs);
    } catch (error) {
      throw await this.placeAt(ctx, error, label, "while choosing the execution platform of");
    }
    let execDeps: readonly ConfiguredLabel[] = NONE;
    let toolchainDeps: readonly ConfiguredLabel[] = NONE;
    if (needs.execDeps.length + needs.toolchains.length > 0) {
      const exec = execution.platform?.configuration ?? Configuration.unspecifiedExec;
      execDeps = needs.execDeps.map((tool) => ConfiguredLabel.of(tool, execution.modifiedExecDeps.get(tool) ?? exec));
      toolchainDeps = needs.toolchains.map((toolchain) => ConfiguredLabel.of(toolchain, label.configuration, exec));
      try {
        const tools = await this.dependencies.fetch(ctx, label, [...toolchainDeps, ...execDeps], draft.usedPlugins);
        if (tools instanceof Incompatible) return tools;
      } catch (error) {
        if (execution.platform || !(error instanceof UserError)) throw error;
        throw execution.skipped.reduce((result, skipped) => result.within(describeSkipped(skipped)), error);
      }
    }
    return new ConfiguredNode({ label, target, selected, routes, deps, execDeps, toolchainDeps, plugins, execution });
  }

  private async draft(ctx: Ctx, label: ConfiguredLabel, target: TargetNode): Promise<Draft | Incompatible> {
    const selected = await this.selector.all(ctx, label, target);
    if (selected instanceof Incompatible) return selected;
    const references = new References(target, selected);
    const routed = references.deps.filter((dep) => routeOf(dep) !== undefined);
    const routes = routed.length === 0 ? NO_ROUTES : await this.route(ctx, label, target, selected, routed);
    const deps = configureDeps(references.deps, label.configuration, routes);
    const nodes = deps.length === 0 ? NONE : await this.dependencies.fetch(ctx, label, deps);
    if (nodes instanceof Incompatible) return nodes;

    if (references.plugins.length > 0) await this.dependencies.checkPlugins(ctx, label.target, references.plugins);
    const plugins = pluginsOf(references, nodes, label.configuration);
    let usedPlugins: Set<TargetLabel> | undefined;
    let execDeps: readonly TargetLabel[] = references.execDeps;
    if (plugins.size > 0) {
      usedPlugins = new Set(target.rule.usesPlugins.flatMap((kind) => [...(plugins.get(kind)?.keys() ?? NONE)]));
      for (const tool of execDeps) usedPlugins.delete(tool);
      execDeps = [...execDeps, ...usedPlugins];
    }
    const needs: Needs = {
      configuration: label.configuration,
      execConfiguration: label.execConfiguration,
      cell: label.target.pkg.cell,
      constraints: constraintsAt(target, selected, AttrIndex.execCompatibleWith),
      execDeps: distinct(execDeps),
      toolchains: distinct(references.toolchains),
    };
    return { selected, routes, deps, plugins, usedPlugins, needs };
  }

  /** The configurations that outgoing transitions and `configured_dep`s lead to. */
  private async route(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    selected: Selected,
    deps: readonly DepAttr[],
  ): Promise<Routes> {
    const routes = new Map<unknown, Transitioned>();
    for (const dep of deps) {
      const route = routeOf(dep);
      try {
        if (route instanceof TargetLabel) {
          if (!routes.has(route)) routes.set(route, await ctx.get(this.definitions.platforms.node(route)));
          continue;
        }
        const transition = await this.transitions.find(ctx, route);
        checkSplit(transition, dep.type.role === "split");
        if (routes.has(route)) continue;
        routes.set(route, await this.transitions.apply(ctx, transition, label.configuration, target, selected));
      } catch (error) {
        throw await this.blameRoute(ctx, error, label, route);
      }
    }
    return routes;
  }

  /** Nothing when the transition leaves the configuration as it is. */
  private async forward(
    ctx: Ctx,
    label: ConfiguredLabel,
    target: TargetNode,
    source: unknown,
  ): Promise<MaybeCompatible | undefined> {
    let read: number[];
    let before: Selected | Incompatible;
    let configuration: Transitioned;
    try {
      const transition = await this.transitions.find(ctx, source);
      checkSplit(transition, false);
      read = attributesReadBy(transition, target);
      before = await this.selector.only(ctx, label, target, read);
      if (before instanceof Incompatible) return before;
      configuration = await this.transitions.apply(ctx, transition, label.configuration, target, before);
    } catch (error) {
      throw await this.blameRoute(ctx, error, label, source);
    }
    if (configuration === label.configuration || !(configuration instanceof Configuration)) return undefined;
    const forward = ConfiguredLabel.of(label.target, configuration);
    const after = await this.selector.only(ctx, forward, target, read);
    if (after instanceof Incompatible) return after;
    for (const index of read) {
      const [old, now] = [selectedValue(target, before, index), selectedValue(target, after, index)];
      if (attrEquals(old, now)) continue;
      // The transition would have a reason to move the target again.
      const attribute = target.rule.attributes[index].name;
      throw new UserError(`the incoming transition of ${label.target} reads \`${attribute}\`, and also changes it`, {
        place: await this.loader.placeOf(ctx, label.target, { attribute }),
        remedy: "do not `select` on what the transition changes",
        context: [
          `in ${label.configuration} it is ${displayAttr(old)}`,
          `in ${configuration} it is ${displayAttr(now)}`,
        ],
      });
    }
    const actual = await ctx.get(this.family.node(forward));
    if (!actual.compatible) return actual;
    return new ConfiguredNode({
      label,
      target,
      forward,
      selected: NOTHING_SELECTED,
      routes: NO_ROUTES,
      deps: [forward],
      execDeps: NONE,
      toolchainDeps: NONE,
      plugins: actual.plugins,
      execution: NO_PLATFORM,
    });
  }

  private blameRoute(ctx: Ctx, error: unknown, label: ConfiguredLabel, route: unknown): Promise<unknown> {
    const from = label.target;
    if (route instanceof TargetLabel)
      return blame(ctx, this.loader, error, { from, to: route, verb: "uses the platform" });
    if (!(route instanceof ProvidersLabel)) return this.placeAt(ctx, error, label, "while running a transition for");
    return blame(ctx, this.loader, error, { from, to: route.target, verb: "uses the transition" });
  }

  private async placeAt(ctx: Ctx, error: unknown, label: ConfiguredLabel, doing: string): Promise<unknown> {
    if (!(error instanceof UserError || error instanceof CycleError) || error.diagnostic.place) return error;
    const place = await this.loader.placeOf(ctx, label.target, {});
    const { diagnostic } = error.within(`${doing} ${label}`);
    // A plain error, so that a dependent does not take a missing constraint for this target being missing.
    return error instanceof CycleError ? error.with({ place }) : new UserError(error.message, { ...diagnostic, place });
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

function incomingTransitionOf(target: TargetNode): unknown {
  if (!target.rule.supportsIncomingTransition) return target.rule.cfg;
  const value = target.valueAt(INCOMING_TRANSITION.index);
  return isDepAttr(value) ? value.label : undefined;
}

function configureDeps(deps: readonly DepAttr[], own: Configuration, routes: Routes): readonly ConfiguredLabel[] {
  if (deps.length === 0) return NONE;
  if (routes.size === 0) return distinct(deps.map(({ label }) => ConfiguredLabel.of(label.target, own)));
  return distinct(
    deps.flatMap((dep) => {
      const route = routes.get(routeOf(dep)) ?? own;
      const configurations = route instanceof Configuration ? [route] : [...route.values()];
      return configurations.map((each) => ConfiguredLabel.of(dep.label.target, each));
    }),
  );
}

function pluginsOf({ deps, plugins }: References, nodes: readonly ConfiguredNode[], own: Configuration): PluginLists {
  if (plugins.length === 0 && nodes.every((node) => node.plugins.size === 0)) return NO_PLUGINS;
  const offered = new Map(nodes.map((node) => [node.label, node.plugins]));
  const pulls = deps
    .filter(({ type }) => pullsPlugins(type))
    .map(({ type, label }) => [type, offered.get(ConfiguredLabel.of(label.target, own)) ?? NO_PLUGINS] as const);
  return gatherPlugins(plugins, pulls);
}
