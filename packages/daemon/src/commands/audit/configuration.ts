// The `bk audit` commands about configured targets.

import { didYouMean, UserError } from "@bk/diagnostics";
import { auditConfigurations, auditExecutionPlatformResolution, auditVisibility } from "@bk/protocol/commands/audit.ts";
import { Configuration } from "../../configuration/platforms/configuration.ts";
import type { SkipReason } from "../../configuration/platforms/execution-platform.ts";
import { notVisibleError } from "../../configuration/targets/blame.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { compareText } from "../../project/paths.ts";
import { configuredGraph } from "../../query/environments/configured-graph.ts";
import { unconfiguredEnvironment } from "../../query/environments/unconfigured.ts";
import { targetSet } from "../../query/sets.ts";
import { deps } from "../../query/traversal.ts";
import { defineHandler } from "../command.ts";
import { configuredTargets, queryScopeOf } from "../shared/target-lookup.ts";

const VALUE_WIDTH = 59;

export const auditConfigurationsHandler = defineHandler(auditConfigurations, async ({ args }, { stdout }) => {
  const known = [...Configuration.all()].filter(({ isBound }) => isBound).sort((a, b) => compareText(a.text, b.text));
  for (const configuration of args.length === 0 ? known : args.map((text) => find(text, known))) {
    stdout.write(`${configuration}:\n`);
    for (const { setting, value } of configuration.constraints.values()) {
      stdout.write(`  ${`${value}`.padEnd(VALUE_WIDTH)} (${setting})\n`);
    }
  }
});

function find(text: string, known: readonly Configuration[]): Configuration {
  const found = Configuration.find(text);
  if (found) return found;
  const sameName = known.find(({ name }) => name === text);
  const remedy = sameName ? `did you mean \`${sameName}\`?` : didYouMean(text, known.map(String));
  throw new UserError(`this daemon has not made the configuration \`${text}\``, {
    remedy: remedy ?? "run the build or the cquery that uses it first",
  });
}

// `bk audit execution-platform-resolution`. Scripts read its lines, so they are laid out as Buck2's are.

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

export const auditVisibilityHandler = defineHandler(auditVisibility, async ({ args }, context) => {
  const scope = queryScopeOf(context);
  const { ctx, project, loader, cwd } = scope;
  const roots = await loader.targets(
    ctx,
    args.map((text) => project.commandLinePattern(ctx, text, cwd)),
  );
  const targets = await deps(unconfiguredEnvironment(scope), targetSet(roots));
  for (const [label, target] of targets) {
    for (const dep of target.deps().map((each) => targets.get(each))) {
      if (dep && !dep.isVisibleTo(label)) context.invocation.report(await notVisibleError(ctx, loader, label, dep));
    }
  }
});
