// Chooses the configuration of a target that a command names: a platform, and then modifiers on top of it.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { sameItems } from "../../general/collections.ts";
import type { Node, Outcome } from "../../graph/index.ts";
import type { CfgConstructor } from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { PackageLabel, TargetLabel } from "../../project/labels.ts";
import { type LabelScope, parsePattern, parseTargetLabel } from "../../project/patterns.ts";
import { ConfiguredLabel } from "../labels.ts";
import { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import type { ExecutionResolver } from "../platforms/execution-resolver.ts";
import type { ConfigurationServices } from "../services.ts";
import { blame, blameSetting } from "../targets/blame.ts";
import type { Modifiers } from "./modifiers.ts";

/** `--target-platforms` and `--modifier`. `Configurator.options` interns them, so they can be part of a node's key. */
export interface TopLevelOptions {
  readonly platform: TargetLabel | undefined;
  readonly modifiers: readonly string[];
}

export interface TopLevelTarget {
  readonly node: TargetNode;
  /** Those after `?` in its pattern. */
  readonly modifiers?: readonly string[];
}

interface DetectorRule {
  readonly under: PackageLabel;
  readonly platform: TargetLabel;
}

const DEFAULTS_SETTING = ["bk", "default_modifiers"] as const;
const DETECTOR_SETTING = ["parser", "target_platform_detector_spec"] as const;

export class TopLevel {
  private readonly detector: Node<readonly DetectorRule[]>;

  constructor(
    private readonly services: ConfigurationServices,
    private readonly definitions: Definitions,
    private readonly modifiers: Modifiers,
    private readonly resolver: ExecutionResolver,
  ) {
    this.detector = services.graph
      .family({
        name: "platform detector",
        pure: true,
        compute: (_: null, ctx): readonly DetectorRule[] => this.readDetector(ctx),
        equals: (a, b) => sameItems(a, b, (x, y) => x.under === y.under && x.platform === y.platform),
      })
      .node(null);
  }

  /** Targets that get their configuration in the same way share one node, so there is none for each target. */
  async labels(
    ctx: Ctx,
    targets: readonly TopLevelTarget[],
    options: TopLevelOptions,
  ): Promise<Outcome<ConfiguredLabel>[]> {
    if (targets.length === 0) return [];
    const stages = await this.services.loader.cfgConstructor(ctx);
    if (!stages) await this.warnOfUnreadModifiers(ctx, targets);
    const detector = options.platform ? [] : await ctx.get(this.detector);
    const defaults = this.defaults(ctx);
    const sources = targets.map((target) => {
      try {
        return this.sourceOf(target, options, defaults, detector, stages);
      } catch (error) {
        if (error instanceof UserError) return error;
        throw error;
      }
    });
    const nodes = [...new Set(sources)].filter((each) => !(each instanceof Configuration || each instanceof UserError));
    const settled = await ctx.settleAll(nodes as Node<Configuration>[]);
    const results = new Map(nodes.map((node, at) => [node, settled[at]]));
    const labels: Outcome<ConfiguredLabel>[] = [];
    for (let at = 0; at < targets.length; at++) {
      const { node } = targets[at];
      const source = sources[at];
      const result: Outcome<Configuration> =
        source instanceof Configuration
          ? { ok: true, value: source }
          : (results.get(source) ?? { ok: false, error: source });
      if (!result.ok) labels.push({ ok: false, error: await this.explain(ctx, result.error, node, options, detector) });
      else if (node.rule.kind === "toolchain") labels.push(await this.toolchainLabel(ctx, node.label, result.value));
      else labels.push({ ok: true, value: ConfiguredLabel.of(node.label, result.value) });
    }
    return labels;
  }

  private defaults(ctx: Ctx): readonly string[] {
    return this.services.project.rootValue(ctx, ...DEFAULTS_SETTING)?.match(/[^\s,]+/g) ?? [];
  }

  private async warnOfUnreadModifiers(ctx: Ctx, targets: readonly TopLevelTarget[]): Promise<void> {
    const label = targets.find(({ node }) => Array.isArray(node.modifiers) && node.modifiers.length > 0)?.node.label;
    if (!label) return;
    this.services.project.messages.say(ctx, {
      message: `the \`modifiers\` of ${label} have no effect`,
      place: await this.services.loader.placeOf(ctx, label, { attribute: "modifiers" }),
      remedy: "call `set_cfg_constructor` in the root PACKAGE file",
    });
  }

  private sourceOf(
    { node, modifiers }: TopLevelTarget,
    options: TopLevelOptions,
    defaults: readonly string[],
    detector: readonly DetectorRule[],
    stages: CfgConstructor | undefined,
  ): Configuration | Node<Configuration> {
    if (modifiers && options.modifiers.length > 0) {
      throw new UserError("a pattern cannot have `?modifier` when --modifier is given too", {
        remedy: "use one of the two",
      });
    }
    if (node.rule.kind === "configuration") return Configuration.unbound;
    const platform = platformOf(node, options, detector);
    const fromCommandLine = modifiers ?? options.modifiers;
    const base = platform ?? Configuration.unspecified;
    const modified = stages
      ? this.modifiers.node(stages, node, { base, defaults, fromCommandLine, isExecDep: false })
      : this.modifiers.plainNode({ base, defaults, fromCommandLine });
    if (modified) return modified;
    return platform ? this.definitions.platforms.node(platform) : Configuration.unspecified;
  }

  /** A toolchain that is named by itself runs where a target that used only it would. */
  private async toolchainLabel(
    ctx: Ctx,
    toolchain: TargetLabel,
    configuration: Configuration,
  ): Promise<Outcome<ConfiguredLabel>> {
    try {
      const { toolchainDeps } = await this.resolver.resolve(ctx, {
        configuration,
        execConfiguration: undefined,
        cell: toolchain.pkg.cell,
        constraints: [],
        execDeps: [],
        toolchains: [toolchain],
      });
      return { ok: true, value: toolchainDeps[0] };
    } catch (error) {
      if (error instanceof UserError) return { ok: false, error };
      throw error;
    }
  }

  /** Says who chose the platform, if it is the platform that is broken. */
  private async explain(
    ctx: Ctx,
    error: unknown,
    node: TargetNode,
    options: TopLevelOptions,
    detector: readonly DetectorRule[],
  ): Promise<unknown> {
    if (!(error instanceof UserError) || error.diagnostic.place) return error;
    const { loader, project } = this.services;
    const platform = platformOf(node, options, detector);
    const [outcome] = platform ? await ctx.settleAll([this.definitions.platforms.node(platform)]) : [];
    if (!platform || outcome.ok) {
      if (this.defaults(ctx).some((text) => error.message.includes(`\`${text}\``)))
        return blameSetting(ctx, project, error, ...DEFAULTS_SETTING);
      return new UserError(error.message, error.within("while applying modifiers").diagnostic);
    }
    if (options.platform) return new UserError(error.message, error.within("named by --target-platforms").diagnostic);
    if (!node.defaultTargetPlatform) return blameSetting(ctx, project, error, ...DETECTOR_SETTING);
    return blame(ctx, loader, error, { from: node.label, to: platform, verb: "has the default platform" });
  }

  private readDetector(ctx: Ctx): DetectorRule[] {
    const { project } = this.services;
    const entries = project.rootValue(ctx, ...DETECTOR_SETTING)?.match(/\S+/g) ?? [];
    try {
      return entries.map((entry) => parseDetectorRule(entry, this.definitions.rootScope(ctx)));
    } catch (error) {
      throw blameSetting(ctx, project, error, ...DETECTOR_SETTING);
    }
  }
}

function platformOf(
  node: TargetNode,
  options: TopLevelOptions,
  detector: readonly DetectorRule[],
): TargetLabel | undefined {
  return options.platform ?? node.defaultTargetPlatform ?? detectPlatform(node.label.pkg, detector);
}

function detectPlatform(pkg: PackageLabel, detector: readonly DetectorRule[]): TargetLabel | undefined {
  for (const { under, platform } of detector) if (under.contains(pkg)) return platform;
  return undefined;
}

function parseDetectorRule(entry: string, scope: LabelScope): DetectorRule {
  const parts = /^target:(.+?)->(.+)$/.exec(entry);
  const pattern = parts && parsePattern(parts[1], scope);
  if (pattern?.kind === "recursive" && parts)
    return { under: pattern.pkg, platform: parseTargetLabel(parts[2], scope) };
  throw new UserError(`\`${entry}\` does not have the form \`target:cell//directory/...->platform\``);
}
