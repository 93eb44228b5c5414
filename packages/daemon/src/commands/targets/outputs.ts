// `bk targets --show-output`: where a build would put the default outputs. It analyses, and builds nothing.

import type { TargetConfigurationOptions } from "@bk/protocol";
import { configuredPath } from "../../analysis/layout.ts";
import { outputsOf } from "../../analysis/outputs.ts";
import type { CommandContext } from "../command.ts";
import type { OutputRow } from "../shared/show-output.ts";

export async function listOutputs(
  { args: patterns, targetPlatforms, modifier: modifiers }: TargetConfigurationOptions & { args: readonly string[] },
  { workspace: { configurator, analyzer, outDir }, ctx, invocation: { cwd } }: CommandContext,
): Promise<OutputRow[]> {
  const found = await configurator.configurePatterns(ctx, { patterns, cwd, targetPlatforms, modifiers });
  if (found.failures.length > 0) throw new AggregateError(found.failures.map(({ error }) => error));
  await ctx.getAll(found.targets.map(({ label }) => analyzer.analysis(label.target)));
  const rows: OutputRow[] = [];
  for (const { label } of found.targets) {
    for (const output of outputsOf(await analyzer.providers(ctx, label)).defaultOutputs) {
      rows.push([label.unconfigured.toString(), configuredPath(outDir, output)]);
    }
  }
  return rows;
}
