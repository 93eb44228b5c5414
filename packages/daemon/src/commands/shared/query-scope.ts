// Where a command's labels and paths are looked up.

import type { TargetConfigurationOptions } from "@bk/protocol";
import type { ConfiguredScope } from "../../query/environments/configured.ts";
import type { QueryScope } from "../../query/environments/scope.ts";
import type { CommandContext } from "../command.ts";

export function queryScopeOf({ workspace: { project, loader }, ctx, invocation }: CommandContext): QueryScope {
  return { ctx, project, loader, cwd: invocation.cwd };
}

export function configuredScopeOf(flags: TargetConfigurationOptions, context: CommandContext): ConfiguredScope {
  const scope = queryScopeOf(context);
  const { configurator } = context.workspace;
  const { targetPlatforms, modifier: modifiers } = flags;
  return {
    ...scope,
    configurator,
    options: configurator.options(scope.ctx, { cwd: scope.cwd, targetPlatforms, modifiers }),
  };
}
