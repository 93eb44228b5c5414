// `bk profile loading` and `bk profile analysis`.

import { profileAnalysis, profileLoading } from "@bk/protocol/commands/starlark.ts";
import { ActionRegistry } from "../../analysis/actions/registry.ts";
import type { Profile } from "../../events/profile.ts";
import type { Matches } from "../../loading/loader.ts";
import { ModuleContext } from "../../loading/modules/context.ts";
import { BuildFileContext } from "../../loading/packages/build-file-context.ts";
import { PackageFileContext } from "../../loading/packages/package-file-context.ts";
import type { Pattern } from "../../project/patterns.ts";
import { type CommandContext, defineHandler, type Handler } from "../command.ts";
import { analysedTargets } from "../shared/configured-targets.ts";
import { reportProfile } from "./report.ts";

const loading = defineHandler(profileLoading, async (options, context) => {
  const { workspace, ctx, invocation } = context;
  const profile = invocation.profile as Profile;
  const preludeCell = workspace.loader.prelude(ctx)?.cell;
  profile.select = (file) => {
    if (file instanceof BuildFileContext) return `load/${file.setup.pkg}`;
    if (file instanceof PackageFileContext) return `load_packagefile/${file.directory}`;
    return file instanceof ModuleContext && file.id.cell !== preludeCell ? `load/${file.id}` : undefined;
  };
  for (const { error } of (await load(options.args, context)).failures) invocation.report(error);
  await reportProfile(profile, profileLoading.name, options, context);
});

const analysis = defineHandler(profileAnalysis, async (options, context) => {
  const profile = context.invocation.profile as Profile;
  // Before they are configured, since that may analyse some of them.
  const named = new Set((await load(options.args, context)).targets.map(({ label }) => label.target));
  profile.select = (registry) =>
    registry instanceof ActionRegistry && (options.recursive || named.has(registry.owner.label.target))
      ? `analysis/${registry.owner}`
      : undefined;
  await analysedTargets(options, context);
  await reportProfile(profile, profileAnalysis.name, options, context);
});

function load(texts: readonly string[], { workspace, ctx, invocation }: CommandContext): Promise<Matches<Pattern>> {
  const patterns = texts.map((text) => workspace.project.commandLinePattern(ctx, text, invocation.cwd));
  return workspace.loader.match(ctx, patterns);
}

export const profileHandlers: readonly Handler[] = [loading, analysis].map((each) => ({ ...each, isProfiled: true }));
