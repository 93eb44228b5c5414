// The configuration layer as the others see it.

import type { Ctx } from "../events/invocation.ts";
import { remember } from "../general/collections.ts";
import { andThenWith } from "../graph/context.ts";
import type { Node } from "../graph/index.ts";
import type { TargetLabel } from "../project/labels.ts";
import { type CommandLinePattern, onlyTarget } from "../project/patterns.ts";
import { Modifiers } from "./choosing/modifiers.ts";
import { TopLevel, type TopLevelOptions } from "./choosing/top-level.ts";
import type { ConfiguredLabel } from "./labels.ts";
import { type ConfiguredTargets, PatternConfigurer, type PatternSettings } from "./patterns.ts";
import type { Configuration } from "./platforms/configuration.ts";
import { Definitions } from "./platforms/definitions.ts";
import type { ExecutionResolution } from "./platforms/execution-platform.ts";
import type { ExecutionNeeds } from "./platforms/execution-resolver.ts";
import type { RegisteredPlatforms } from "./platforms/registered-platforms.ts";
import type { ConfigurationServices } from "./services.ts";
import { failWith } from "./targets/blame.ts";
import { ConfiguredNodes } from "./targets/configure.ts";
import type { Incompatible } from "./targets/incompatible.ts";
import type { ConfiguredNode, MaybeCompatible } from "./targets/node.ts";
import { SkipPolicy, type Skipped, showSkipped } from "./targets/skipping.ts";
import { Universe } from "./universe.ts";

export type { TopLevelOptions } from "./choosing/top-level.ts";
export type { ConfiguredTarget, ConfiguredTargets, PatternSettings, UnconfigurableTarget } from "./patterns.ts";

export interface ConfigurationFlags {
  /** Relative to the project. */
  readonly cwd: string;
  readonly targetPlatforms?: string;
  readonly modifiers?: readonly string[];
}

export interface PatternRequest extends ConfigurationFlags, PatternSettings {
  readonly patterns: readonly string[];
  /** The patterns of `--target-universe`. */
  readonly universe?: readonly string[];
}

export class Configurator {
  private readonly definitions: Definitions;
  private readonly nodes: ConfiguredNodes;
  private readonly chooser: TopLevel;
  private readonly policy: SkipPolicy;
  private readonly patterns: PatternConfigurer;
  private readonly internedOptions = new Map<string, TopLevelOptions>();

  constructor(private readonly services: ConfigurationServices) {
    this.definitions = new Definitions(services);
    const modifiers = new Modifiers(services, this.definitions);
    this.nodes = new ConfiguredNodes(services, this.definitions, modifiers);
    this.chooser = new TopLevel(services, this.definitions, modifiers, this.nodes.resolver);
    this.policy = new SkipPolicy(services, this.definitions);
    this.patterns = new PatternConfigurer(services, this.chooser, this.policy, (label) => this.node(label));
  }

  node(label: ConfiguredLabel): Node<MaybeCompatible> {
    return this.nodes.family.node(label);
  }

  /** Throws for an incompatible target. */
  require(ctx: Ctx, label: ConfiguredLabel): ConfiguredNode | Promise<ConfiguredNode> {
    return andThenWith(ctx, ctx.get(this.node(label)), this.refuseIncompatible);
  }

  private readonly refuseIncompatible = (ctx: Ctx, node: MaybeCompatible): ConfiguredNode | Promise<never> =>
    node.compatible ? node : failWith(this.policy.explain(ctx, node));

  /** The configuration of a `platform()` target. */
  platform(ctx: Ctx, label: TargetLabel): Configuration | Promise<Configuration> {
    return ctx.get(this.definitions.platforms.node(label));
  }

  /** Nothing when the project registers none. */
  executionPlatforms(ctx: Ctx): RegisteredPlatforms | undefined | Promise<RegisteredPlatforms | undefined> {
    return ctx.get(this.nodes.resolver.registry);
  }

  /** Chooses an execution platform for something that is not a target. */
  resolveExecution(ctx: Ctx, needs: ExecutionNeeds): ExecutionResolution | Promise<ExecutionResolution> {
    return this.nodes.resolver.resolve(ctx, needs);
  }

  /** Equal flags give the same object. */
  options(ctx: Ctx, { cwd, targetPlatforms, modifiers = [] }: ConfigurationFlags): TopLevelOptions {
    const pattern = targetPlatforms ? this.services.project.commandLinePattern(ctx, targetPlatforms, cwd) : undefined;
    return this.optionsFor(pattern && onlyTarget(targetPlatforms ?? "", pattern).target, modifiers);
  }

  optionsFor(platform: TargetLabel | undefined, modifiers: readonly string[]): TopLevelOptions {
    return remember(this.internedOptions, `${platform} ${JSON.stringify(modifiers)}`, () => ({ platform, modifiers }));
  }

  /** The label that a target has when a command names it. `modifiers` are those after a `?`. */
  async topLevel(
    ctx: Ctx,
    target: TargetLabel,
    options: TopLevelOptions,
    modifiers?: readonly string[],
  ): Promise<ConfiguredLabel> {
    const node = await this.services.loader.target(ctx, target);
    const [outcome] = await this.chooser.labels(ctx, [{ node, modifiers }], options);
    if (!outcome.ok) throw outcome.error;
    return outcome.value;
  }

  /** Prints nothing and throws for no single target, so a node may call it. */
  configureParsed(
    ctx: Ctx,
    patterns: readonly CommandLinePattern[],
    options: TopLevelOptions,
    settings: PatternSettings = {},
  ): Promise<ConfiguredTargets> {
    return this.patterns.configure(ctx, patterns, options, settings);
  }

  /** For a command's root context: it tells the user what was skipped. The caller reports the `failures`. */
  async configurePatterns(ctx: Ctx, request: PatternRequest): Promise<ConfiguredTargets> {
    const parse = (texts: readonly string[]): CommandLinePattern[] =>
      texts.map((text) => this.services.project.commandLinePattern(ctx, text, request.cwd));
    const [patterns, roots] = [parse(request.patterns), parse(request.universe ?? [])];
    const result = await this.configureWithin(ctx, patterns, roots, this.options(ctx, request), request);
    await this.reportSkipped(ctx, result.skipped, result.missing);
    return result;
  }

  /** With `roots`, it looks the patterns up among those targets and all that they depend on. */
  async configureWithin(
    ctx: Ctx,
    patterns: readonly CommandLinePattern[],
    roots: readonly CommandLinePattern[],
    options: TopLevelOptions,
    settings: PatternSettings,
  ): Promise<ConfiguredTargets> {
    if (roots.length === 0) return this.configureParsed(ctx, patterns, options, settings);
    const result = await this.configureParsed(ctx, roots, options, { ...settings, skipIncompatible: true });
    const universe = await this.universe(
      ctx,
      result.targets.map(({ node }) => node.label),
    );
    return { ...result, targets: this.patterns.lookUp(patterns, universe) };
  }

  /** The roots and all that they depend on. Incompatible roots are left out. */
  universe(ctx: Ctx, roots: readonly ConfiguredLabel[]): Promise<Universe> {
    return Universe.of(ctx, roots, (label) => this.node(label));
  }

  async describeSkipped(ctx: Ctx, skipped: readonly Incompatible[]): Promise<Skipped[]> {
    const described: Skipped[] = [];
    for (const incompatible of skipped) described.push(await this.policy.describe(ctx, incompatible));
    return described;
  }

  async reportSkipped(ctx: Ctx, skipped: readonly Incompatible[], missing: readonly TargetLabel[] = []): Promise<void> {
    showSkipped(ctx, await this.describeSkipped(ctx, skipped), missing);
  }
}
