// Computes a configured node: incoming transition, selects, dependencies, execution platform, then tools.
//
// The usual path makes no promise when all that it reads is ready: 100,000 suspended functions cost more than the work.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { distinct, remember } from "../../general/collections.ts";
import { andThenWith } from "../../graph/context.ts";
import type { Family, Node } from "../../graph/index.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import type { DepType } from "../../loading/attrs/types.ts";
import type { DepAttr } from "../../loading/attrs/values.ts";
import type { Loader } from "../../loading/loader.ts";
import type { PluginKind } from "../../loading/targets/plugins.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { Modifiers } from "../choosing/modifiers.ts";
import { configureDeps, incomingTransitionOf, NO_ROUTES, Router, type Routes } from "../choosing/routing.ts";
import { Transitions } from "../choosing/transitions.ts";
import { ConfiguredLabel } from "../labels.ts";
import type { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import { describeSkipped, type ExecutionResolution, NO_PLATFORM } from "../platforms/execution-platform.ts";
import { type ExecutionNeeds, ExecutionResolver } from "../platforms/execution-resolver.ts";
import type { ConfigurationServices } from "../services.ts";
import { blameTarget, failWith } from "./blame.ts";
import { Dependencies, References } from "./dependencies.ts";
import { Incompatible } from "./incompatible.ts";
import {
  ConfiguredNode,
  type MaybeCompatible,
  type PluginLists,
  routeOf,
  type Selected,
  visitConfigured,
} from "./node.ts";
import { constraintsAt, NOTHING_SELECTED, Selector } from "./selection.ts";

type Soon<T> = T | Promise<T>;

const NONE: readonly never[] = [];

export class ConfiguredNodes {
  readonly family: Family<ConfiguredLabel, MaybeCompatible>;
  readonly resolver: ExecutionResolver;
  readonly loader: Loader;
  readonly selector: Selector;
  readonly router: Router;
  readonly dependencies: Dependencies;

  constructor(services: ConfigurationServices, definitions: Definitions, modifiers: Modifiers) {
    const { graph, loader } = services;
    this.loader = loader;
    this.family = graph.family({
      name: "configured target",
      pure: true,
      compute: (label, ctx) => andThenWith({ nodes: this, ctx, label }, loader.target(ctx, label.target), configure),
      equals: (a, b) => (a.compatible ? b.compatible && a.equals(b) : !b.compatible && a.equals(b)),
      describe: String,
    });
    const node = (label: ConfiguredLabel): Node<MaybeCompatible> => this.family.node(label);
    this.selector = new Selector(loader, definitions);
    this.router = new Router(loader, definitions, this.selector, new Transitions(services, definitions));
    this.dependencies = new Dependencies(loader, node);
    this.resolver = new ExecutionResolver(services, definitions, modifiers, {
      node,
      needsOfToolchain: async (ctx, label) => {
        const needs = await findNeeds(startDraft({ nodes: this, ctx, label }, await loader.target(ctx, label.target)));
        return needs instanceof Incompatible ? undefined : needs;
      },
    });
  }
}

interface Request {
  readonly nodes: ConfiguredNodes;
  readonly ctx: Ctx;
  readonly label: ConfiguredLabel;
}

/** What is known of the target so far. The functions below fill it in, each calling the next. */
interface Draft extends Request {
  readonly target: TargetNode;
  selected: Selected;
  references: References;
  routes: Routes;
  deps: readonly ConfiguredLabel[];
  plugins: PluginLists;
  /** The exec deps that are there only as plugins. */
  usedPlugins: ReadonlySet<TargetLabel> | undefined;
}

const NO_REFERENCES = new References();

function startDraft({ nodes, ctx, label }: Request, target: TargetNode): Draft {
  return {
    nodes,
    ctx,
    label,
    target,
    selected: NOTHING_SELECTED,
    references: NO_REFERENCES,
    routes: NO_ROUTES,
    deps: NONE,
    plugins: NO_PLUGINS,
    usedPlugins: undefined,
  };
}

function configure(request: Request, target: TargetNode): Soon<MaybeCompatible> {
  checkKind(request.label, target);
  const draft = startDraft(request, target);
  const transition = incomingTransitionOf(target);
  return transition ? move(draft, transition) : configureInPlace(draft);
}

async function move(draft: Draft, transition: unknown): Promise<MaybeCompatible> {
  const { nodes, ctx, label, target } = draft;
  const forward = await nodes.router.incoming(ctx, label, target, transition);
  if (!forward) return configureInPlace(draft);
  if (forward instanceof Incompatible) return forward;
  const actual = await ctx.get(nodes.family.node(forward));
  if (!actual.compatible) return actual;
  draft.deps = [forward];
  draft.plugins = actual.plugins;
  return new ConfiguredNode(draft, { ...NO_PLATFORM, platform: actual.execution.platform }, forward);
}

function configureInPlace(draft: Draft): Soon<MaybeCompatible> {
  return andThenWith(draft, findNeeds(draft), chooseExecution);
}

/** All that comes before the execution platform. */
function findNeeds(draft: Draft): Soon<ExecutionNeeds | Incompatible> {
  return andThenWith(draft, draft.nodes.selector.all(draft.ctx, draft.label, draft.target), route);
}

function route(draft: Draft, selected: Selected | Incompatible): Soon<ExecutionNeeds | Incompatible> {
  if (selected instanceof Incompatible) return selected;
  const { nodes, ctx, label, target } = draft;
  draft.selected = selected;
  draft.references = new References();
  visitConfigured(target, selected, draft.references);
  const routed = draft.references.deps.filter(isRouted);
  if (routed.length === 0) return fetchDeps(draft, NO_ROUTES);
  return andThenWith(draft, nodes.router.outgoing(ctx, label, target, selected, routed), fetchDeps);
}

function isRouted(dep: DepAttr): boolean {
  return routeOf(dep) !== undefined;
}

function fetchDeps(draft: Draft, routes: Routes): Soon<ExecutionNeeds | Incompatible> {
  const { nodes, ctx, label, references } = draft;
  draft.routes = routes;
  if (references.deps.length > 0) draft.deps = configureDeps(references.deps, label.configuration, routes);
  return andThenWith(draft, nodes.dependencies.fetch(ctx, label, draft.deps), listNeeds);
}

function listNeeds(draft: Draft, deps: readonly ConfiguredNode[] | Incompatible): Soon<ExecutionNeeds | Incompatible> {
  if (deps instanceof Incompatible) return deps;
  const { nodes, ctx, label, target, selected, references } = draft;
  if (references.plugins.length > 0 || deps.some(hasPlugins)) {
    draft.plugins = pluginsOf(references, deps, label.configuration);
    if (draft.plugins.size > 0) draft.usedPlugins = pluginsUsedBy(target, draft.plugins, references.execDeps);
  }
  const { usedPlugins } = draft;
  const needs: ExecutionNeeds = {
    configuration: label.configuration,
    execConfiguration: label.execConfiguration,
    cell: label.target.pkg.cell,
    constraints: constraintsAt(target, selected, AttrIndex.execCompatibleWith),
    execDeps: distinct(usedPlugins ? [...references.execDeps, ...usedPlugins] : references.execDeps),
    toolchains: distinct(references.toolchains),
  };
  if (references.plugins.length === 0) return needs;
  return nodes.dependencies.checkPlugins(ctx, label.target, references.plugins).then(() => needs);
}

function chooseExecution(draft: Draft, needs: ExecutionNeeds | Incompatible): Soon<MaybeCompatible> {
  if (needs instanceof Incompatible) return needs;
  let execution: Soon<ExecutionResolution>;
  try {
    execution = draft.nodes.resolver.resolve(draft.ctx, needs);
  } catch (error) {
    return failToChoose(draft, error);
  }
  if (!(execution instanceof Promise)) return fetchTools(draft, execution);
  return execution.then(fetchTools.bind(undefined, draft), failToChoose.bind(undefined, draft));
}

function failToChoose({ nodes, ctx, label }: Draft, error: unknown): Promise<never> {
  return failWith(blameTarget(ctx, nodes.loader, error, label, "while choosing the execution platform of"));
}

function fetchTools(draft: Draft, execution: ExecutionResolution): Soon<MaybeCompatible> {
  const { execDeps, toolchainDeps } = execution;
  const node = new ConfiguredNode(draft, execution);
  if (execDeps.length + toolchainDeps.length === 0) return node;
  const found = draft.nodes.dependencies.fetch(
    draft.ctx,
    draft.label,
    toolchainDeps.concat(execDeps),
    draft.usedPlugins,
  );
  if (!(found instanceof Promise)) return unlessIncompatible(node, found);
  return found.then(unlessIncompatible.bind(undefined, node), failForTool.bind(undefined, execution));
}

function unlessIncompatible(node: ConfiguredNode, tools: unknown): MaybeCompatible {
  return tools instanceof Incompatible ? tools : node;
}

function failForTool({ platform, skipped }: ExecutionResolution, error: unknown): never {
  if (platform || !(error instanceof UserError)) throw error;
  throw skipped.reduce((result, each) => result.within(describeSkipped(each)), error);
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

function hasPlugins({ plugins }: ConfiguredNode): boolean {
  return plugins.size > 0;
}

function pluginsOf({ deps, plugins }: References, nodes: readonly ConfiguredNode[], own: Configuration): PluginLists {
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

// Plugins: dependencies that travel up the graph unconfigured, until a rule that uses them takes them as exec deps.

const NO_PLUGINS: PluginLists = new Map();

function pullsPlugins({ pullsPlugins: pulled, pullsAndPushesPlugins: pushed }: DepType): boolean {
  return Boolean(pulled?.length || pushed?.length);
}

/** `pulls` has each dependency that pulls plugins, with the lists of its target. */
function gatherPlugins(own: readonly DepAttr[], pulls: readonly (readonly [DepType, PluginLists])[]): PluginLists {
  const lists = new Map<PluginKind, Map<TargetLabel, boolean>>();
  const add = (kind: PluginKind, plugin: TargetLabel, pushes: boolean): void => {
    const list = remember(lists, kind, () => new Map());
    list.set(plugin, pushes || list.get(plugin) === true);
  };
  for (const { type, label } of own) if (type.pluginKind) add(type.pluginKind, label.target, true);
  for (const [{ pullsPlugins: pulled, pullsAndPushesPlugins: pushed }, offered] of pulls) {
    for (const [kind, plugins] of offered) {
      const pushes = pushed === "all" || pushed?.includes(kind) === true;
      if (!pushes && !pulled?.includes(kind)) continue;
      for (const [plugin, isOffered] of plugins) if (isOffered) add(kind, plugin, pushes);
    }
  }
  return lists.size === 0 ? NO_PLUGINS : lists;
}
