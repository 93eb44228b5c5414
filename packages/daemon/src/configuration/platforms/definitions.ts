// What configuration rules define: platforms, and the conditions that `select` and compatibility lists name.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { Family } from "../../graph/index.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { type LabelScope, parseTargetLabel } from "../../project/patterns.ts";
import { ConfiguredLabel } from "../labels.ts";
import type { ConfigurationServices } from "../services.ts";
import { configurationInfo, platformInfo, toCondition, toConfiguration } from "../starlark/providers.ts";
import { type Condition, Configuration, conditionsEqual } from "./configuration.ts";

export class Definitions {
  readonly providers: Family<ProvidersLabel, ProviderCollection>;
  readonly conditions: Family<ProvidersLabel, Condition>;
  readonly platforms: Family<TargetLabel, Configuration>;
  private readonly announced = new Set<Configuration>();

  constructor(private readonly services: ConfigurationServices) {
    const { graph } = services;
    this.providers = graph.family({
      name: "configuration providers",
      pure: true,
      compute: ({ target, subTargets }, ctx) =>
        services.analyze(ctx, ConfiguredLabel.of(target, Configuration.unbound).providers(subTargets)),
    });
    this.conditions = graph.family({
      name: "condition",
      pure: true,
      compute: (key, ctx) => this.readCondition(ctx, key),
      equals: conditionsEqual,
    });
    this.platforms = graph.family({
      name: "platform",
      pure: true,
      compute: (label, ctx) => this.checkedPlatform(ctx, label),
    });
  }

  /** For the labels in buckconfig values, platform names and modifiers. */
  rootScope(ctx: Ctx): LabelScope {
    const { project } = this.services;
    return project.labelScope(ctx, project.cells(ctx).root.name);
  }

  /** Logs a configuration when it is first made. */
  announce(ctx: Ctx, configuration: Configuration): Configuration {
    if (!this.announced.has(configuration)) {
      this.announced.add(configuration);
      ctx.session.instant("ConfigurationCreated", { cfg: { full_name: configuration.text } });
    }
    return configuration;
  }

  /** Whether the condition holds for a target of `cell`, whose buckconfig it reads. */
  holds(ctx: Ctx, { constraints, values }: Condition, configuration: Configuration, cell: string): boolean {
    for (const constraint of constraints) if (!configuration.satisfies(constraint)) return false;
    return values.every(({ section, key, value }) => this.services.project.value(ctx, cell, section, key) === value);
  }

  /** Each buckconfig value that the conditions ask about, as a target of `cell` sees it. */
  describeValues(ctx: Ctx, conditions: readonly Condition[], cell: string): string[] {
    const lines = conditions.flatMap(({ values }) =>
      values.map(({ section, key }) => {
        const value = this.services.project.value(ctx, cell, section, key);
        return `\`${section}.${key}\` is ${value === undefined ? "not set" : `\`${value}\``}`;
      }),
    );
    return [...new Set(lines)];
  }

  private async readCondition(ctx: Ctx, key: ProvidersLabel): Promise<Condition> {
    const providers = await ctx.get(this.providers.node(key));
    const info = providers.get(configurationInfo);
    if (info) return toCondition(info);
    throw new UserError(
      `\`${key}\` is not a constraint value or a \`config_setting\`: it has no \`ConfigurationInfo\``,
      {
        remedy: providers.inventory(),
      },
    );
  }

  /** A configuration's name must lead back to it, even when an alias stands in between. */
  private async checkedPlatform(ctx: Ctx, label: TargetLabel): Promise<Configuration> {
    const configuration = await this.readPlatform(ctx, label);
    const named = this.parsePlatformName(ctx, label, configuration.name);
    if (named === label || (await this.readPlatform(ctx, named)) === configuration) {
      return this.announce(ctx, configuration);
    }
    throw new UserError(`the platform \`${label}\` calls itself \`${named}\`, which is a different platform`, {
      place: await this.services.loader.placeOf(ctx, label, {}),
      remedy: "give its `PlatformInfo` the label `str(ctx.label.raw_target())`",
    });
  }

  private parsePlatformName(ctx: Ctx, label: TargetLabel, name: string): TargetLabel {
    try {
      return parseTargetLabel(name, this.rootScope(ctx));
    } catch (error) {
      throw error instanceof UserError ? error.within(`in the \`label\` of the \`PlatformInfo\` of ${label}`) : error;
    }
  }

  private async readPlatform(ctx: Ctx, label: TargetLabel): Promise<Configuration> {
    const providers = await ctx.get(this.providers.node(label.providers()));
    const info = providers.get(platformInfo);
    if (info) return toConfiguration(info, false);
    throw new UserError(`\`${label}\` is not a \`platform()\`: it has no \`PlatformInfo\``, {
      remedy: providers.inventory(),
    });
  }
}
