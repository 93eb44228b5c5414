// `bk audit execution-platform-resolution`. Scripts read its lines, so they are laid out as Buck2's are.

import { auditExecutionPlatformResolution } from "@bk/protocol/commands/audit/targets.ts";
import type { SkipReason } from "../../configuration/execution-platform.ts";
import type { ConfiguredNode } from "../../configuration/node.ts";
import { configuredGraph } from "../../query/environments/configured-graph.ts";
import { defineHandler } from "../command.ts";
import { configuredTargets } from "../shared/configured-targets.ts";

export const auditExecutionPlatformsHandler = defineHandler(
  auditExecutionPlatformResolution,
  async (options, context) => {
    const { workspace, ctx, stdout } = context;
    const { configurator } = workspace;
    const registry = await configurator.executionPlatforms(ctx);
    stdout.write(
      registry
        ? `Checking each target against execution platforms defined by ${registry.source}\n`
        : "`[build] execution_platforms` is not set, so every target runs on the default platform\n",
    );
    const graph = configuredGraph(ctx, configurator);
    for (const { node: named } of await configuredTargets(options, context)) {
      const node = named.forward ? await configurator.require(ctx, named.forward) : named;
      stdout.write(`${linesOf(node, await graph.deps(node, "configuration")).join("\n")}\n`);
    }
  },
);

function linesOf(node: ConfiguredNode, configurationDeps: readonly object[]): string[] {
  const { platform, skipped } = node.execution;
  const section = (title: string, labels: readonly object[]): string[] => [
    `    ${title}:`,
    ...labels.map((label) => `      ${label}`),
  ];
  return [
    `${node.label}:`,
    `  Execution platform: ${platform?.id ?? "none"}`,
    ...(platform ? [`    Execution platform configuration: ${platform.configuration}`] : []),
    ...section("Execution deps", node.execDeps),
    ...section("Toolchain deps", node.toolchainDeps),
    ...section("Configuration deps", configurationDeps),
    ...skipped.flatMap((each) => [`    Skipped ${each.platform.id}`, `      ${reasonLine(each.reason)}`]),
  ];
}

function reasonLine(reason: SkipReason): string {
  if (reason.kind === "exec_dep") return reason.incompatible.reason;
  return `exec_compatible_with requires \`${reason.constraint}\` but it was not satisfied`;
}
