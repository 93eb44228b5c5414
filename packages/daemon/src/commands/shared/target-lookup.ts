// Looks up the targets that a command line names, for the commands that build nothing themselves.

import { DiagnosticError } from "@bk/diagnostics";
import type { TargetConfigurationOptions, TargetUniverseOptions } from "@bk/protocol";
import type { ConfiguredTarget } from "../../configuration/configurator.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { ConfiguredScope } from "../../query/environments/configured.ts";
import type { QueryScope } from "../../query/scope.ts";
import type { CommandContext } from "../command.ts";

type Options = TargetConfigurationOptions & TargetUniverseOptions & { readonly args: readonly string[] };

/** The flags that choose a configuration, as the configurator takes them. */
export function configurationFlags(
  { targetPlatforms, modifier }: TargetConfigurationOptions,
  { invocation }: CommandContext,
): { cwd: string; targetPlatforms: string | undefined; modifiers: readonly string[] } {
  return { cwd: invocation.cwd, targetPlatforms, modifiers: modifier };
}

/** Each target once. Failures are reported, and the others go on. */
export async function configuredTargets(options: Options, context: CommandContext): Promise<ConfiguredTarget[]> {
  const { workspace, ctx, invocation } = context;
  const { targets, failures } = await workspace.configurator.configurePatterns(ctx, {
    patterns: options.args,
    ...configurationFlags(options, context),
    universe: options.targetUniverse,
  });
  for (const { error } of failures) invocation.report(error);
  return [...new Map(targets.map((target) => [target.label, target])).values()];
}

export async function analysedTargets(
  options: Options,
  context: CommandContext,
): Promise<Map<ConfiguredProvidersLabel, ProviderCollection>> {
  const { workspace, ctx, invocation } = context;
  const labels = (await configuredTargets(options, context)).map(({ label }) => label);
  await ctx.settleAll(labels.map(({ target }) => workspace.analyzer.analysis(target)));
  const analysed = new Map<ConfiguredProvidersLabel, ProviderCollection>();
  for (const label of labels) {
    try {
      analysed.set(label, await workspace.analyzer.providers(ctx, label));
    } catch (error) {
      if (!(error instanceof DiagnosticError)) throw error;
      invocation.report(error);
    }
  }
  return analysed;
}

// Where a command's labels and paths are looked up.

export function queryScopeOf({ workspace: { project, loader }, ctx, invocation }: CommandContext): QueryScope {
  return { ctx, project, loader, cwd: invocation.cwd };
}

export function configuredScopeOf(flags: TargetConfigurationOptions, context: CommandContext): ConfiguredScope {
  const scope = queryScopeOf(context);
  const { configurator } = context.workspace;
  return {
    ...scope,
    configurator,
    options: configurator.options(scope.ctx, configurationFlags(flags, context)),
  };
}
