// From the patterns of a command line to configured targets.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import type { Node, Outcome } from "../graph/index.ts";
import { MissingTargetError } from "../loading/packages/package.ts";
import type { PackageLabel, ProvidersLabel, TargetLabel } from "../project/labels.ts";
import type { CommandLinePattern } from "../project/patterns.ts";
import type { TopLevel, TopLevelOptions } from "./choosing/top-level.ts";
import { ConfiguredLabel, type ConfiguredProvidersLabel } from "./labels.ts";
import { Configuration } from "./platforms/configuration.ts";
import type { ConfigurationServices } from "./services.ts";
import type { Incompatible } from "./targets/incompatible.ts";
import type { ConfiguredNode, MaybeCompatible } from "./targets/node.ts";
import type { SkipPolicy } from "./targets/skipping.ts";
import type { Universe } from "./universe.ts";

export interface PatternSettings {
  /** Whether a named target that its package lacks goes to `missing` instead of `failures`. */
  readonly skipMissing?: boolean;
  /** Whether a named target that is incompatible goes to `skipped`, as those of wider patterns always do. */
  readonly skipIncompatible?: boolean;
}

export interface ConfiguredTarget {
  readonly label: ConfiguredProvidersLabel;
  readonly node: ConfiguredNode;
  /** Those after `?` in its pattern. */
  readonly modifiers: readonly string[] | undefined;
}

export interface UnconfigurableTarget {
  readonly pkg: PackageLabel;
  /** Absent when a whole package or directory failed. */
  readonly label: ProvidersLabel | undefined;
  /** Absent when it failed before it had a configuration. */
  readonly configured?: ConfiguredLabel;
  readonly modifiers: readonly string[] | undefined;
  readonly error: unknown;
}

/** In the order of the patterns. A target appears once for each distinct list of `?modifiers`. */
export interface ConfiguredTargets {
  readonly targets: ConfiguredTarget[];
  readonly skipped: Incompatible[];
  readonly missing: TargetLabel[];
  readonly failures: UnconfigurableTarget[];
}

const BATCH_SIZE = 256;

export class PatternConfigurer {
  constructor(
    private readonly services: ConfigurationServices,
    private readonly topLevel: TopLevel,
    private readonly policy: SkipPolicy,
    private readonly node: (label: ConfiguredLabel) => Node<MaybeCompatible>,
  ) {}

  async configure(
    ctx: Ctx,
    patterns: readonly CommandLinePattern[],
    options: TopLevelOptions,
    { skipMissing, skipIncompatible }: PatternSettings,
  ): Promise<ConfiguredTargets> {
    const result: ConfiguredTargets = { targets: [], skipped: [], missing: [], failures: [] };
    const matched = await this.services.loader.match(ctx, patterns);
    for (const { pkg, pattern, error } of matched.failures) {
      const label = pattern.kind === "target" ? pattern.label : undefined;
      if (label && skipMissing && error instanceof MissingTargetError) result.missing.push(label.target);
      else result.failures.push({ pkg, label, modifiers: pattern.modifiers, error });
    }
    const requests = matched.targets.map(({ node, pattern }) => ({ node, modifiers: pattern.modifiers }));
    const chosen = await this.topLevel.labels(ctx, requests, options);
    const labels = matched.targets.map(({ node, pattern }, at) => writtenLabel(node.label, pattern) ?? chosen[at]);
    const outcomes = await settleInBatches(
      ctx,
      labels.filter((label) => label.ok).map(({ value }) => this.node(value)),
    );

    const isFirst = firstSeen(patterns.length > 1);
    let next = 0;
    for (let at = 0; at < labels.length; at++) {
      const { label, pattern } = matched.targets[at];
      const { modifiers } = pattern;
      const choice = labels[at];
      const configured = choice.ok ? choice.value : undefined;
      const outcome = choice.ok ? outcomes[next++] : choice;
      let error = outcome.ok ? undefined : outcome.error;
      if (outcome.ok && outcome.value.compatible) {
        const target = { label: outcome.value.label.providers(label.subTargets), node: outcome.value, modifiers };
        if (isFirst(target.label, modifiers)) result.targets.push(target);
        continue;
      }
      if (outcome.ok && !outcome.value.compatible) {
        const mustBuild = pattern.kind === "target" && !skipIncompatible;
        if (!mustBuild && (await this.policy.maySkip(ctx, outcome.value))) {
          if (isFirst(outcome.value.label)) result.skipped.push(outcome.value);
          continue;
        }
        error = await this.policy.explain(ctx, outcome.value);
      }
      if (isFirst(label, modifiers))
        result.failures.push({ pkg: label.target.pkg, label, configured, modifiers, error });
    }
    return result;
  }

  /** Each target in every configuration that it has in the universe. */
  lookUp(patterns: readonly CommandLinePattern[], universe: Universe): ConfiguredTarget[] {
    const isFirst = firstSeen(patterns.length > 1);
    return patterns.flatMap((pattern) => {
      if (pattern.modifiers) throw new UserError("a pattern cannot have `?modifier` when --target-universe is given");
      const subTargets = pattern.kind === "target" ? pattern.label.subTargets : undefined;
      return universe
        .match(pattern)
        .map((node) => ({ label: node.label.providers(subTargets), node, modifiers: undefined }))
        .filter(({ label }) => isFirst(label));
    });
  }
}

/** Started all at once, nearly every target would be suspended on a dependency; later batches find theirs ready. */
async function settleInBatches<V>(ctx: Ctx, nodes: readonly Node<V>[]): Promise<Outcome<V>[]> {
  if (nodes.length <= BATCH_SIZE) return ctx.settleAll(nodes);
  const batches: Outcome<V>[][] = [];
  for (let start = 0; start < nodes.length; start += BATCH_SIZE) {
    batches.push(await ctx.settleAll(nodes.slice(start, start + BATCH_SIZE)));
  }
  return batches.flat();
}

/** One pattern cannot match a target twice, and then nothing needs to be remembered. */
function firstSeen(mayRepeat: boolean): (label: object, modifiers?: readonly string[]) => boolean {
  const seen = new Set<object | string>();
  return (label, modifiers) => {
    if (!mayRepeat) return true;
    const key = modifiers ? `${label}?${modifiers.join("+")}` : label;
    return seen.size < seen.add(key).size;
  };
}

/** For `//app:server (name#hash)`. A hash cannot be undone, so only configurations that the daemon has made are known. */
function writtenLabel(target: TargetLabel, pattern: CommandLinePattern): Outcome<ConfiguredLabel> | undefined {
  if (pattern.configuration === undefined) return undefined;
  const names = [pattern.configuration, pattern.execConfiguration].filter((name) => name !== undefined);
  const [configuration, exec] = names.map(Configuration.find);
  const unknown = names.find((name) => !Configuration.find(name));
  if (configuration && unknown === undefined)
    return { ok: true, value: ConfiguredLabel.of(target, configuration, exec) };
  const remedy = "add --target-universe with a target that has it among its dependencies";
  return { ok: false, error: new UserError(`the configuration \`${unknown}\` is not known`, { remedy }) };
}
