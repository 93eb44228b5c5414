// Turns the hash flags of `bk targets` into a function that hashes targets.

import { realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { targetsCommand } from "@bk/protocol/commands/targets.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import { unlessAbsent } from "../../files/disk.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { isForwardPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import { type HashOptions, TargetHasher } from "./hashes.ts";
import type { ListingOptions } from "./listing.ts";

type Options = OptionsOf<typeof targetsCommand>;

export async function chooseHash(options: Options, context: CommandContext): Promise<ListingOptions["hash"]> {
  if (!options.showTargetHash && !options.showUnconfiguredTargetHash) return undefined;
  const hashing: HashOptions = {
    files: options.targetHashFileMode ?? "paths_and_contents",
    modifiedPaths: new Set(options.targetHashModifiedPaths.map((path) => projectPathOf(path, context))),
    recursive: options.targetHashRecursive === "true",
  };
  return options.showTargetHash ? configuredHash(options, hashing, context) : unconfiguredHash(hashing, context);
}

function unconfiguredHash(hashing: HashOptions, { workspace, ctx }: CommandContext): ListingOptions["hash"] {
  const hasher = new TargetHasher<TargetLabel>(workspace, ctx, hashing, async (labels) => {
    const targets = await ctx.getAll(labels.map((label) => workspace.loader.targetNode(label)));
    return targets.map((target) => ({ target, attributes: target, deps: target.deps() }));
  });
  return async (targets) => {
    const hashes = await hasher.hash(targets.map(({ label }) => label));
    return new Map(targets.map((target, index) => [target, hashes[index]]));
  };
}

/** An incompatible target has no hash. */
async function configuredHash(
  { targetPlatforms, modifier: modifiers }: Options,
  hashing: HashOptions,
  { workspace, ctx, invocation }: CommandContext,
): Promise<ListingOptions["hash"]> {
  const { configurator } = workspace;
  const hasher = new TargetHasher<ConfiguredLabel>(workspace, ctx, hashing, async (labels) => {
    const nodes = await ctx.getAll(labels.map((label) => configurator.node(label)));
    return nodes.map((node) => {
      if (!node.compatible) throw node.toError();
      return { target: node.target, attributes: node, showDep: (dep) => node.showDep(dep), deps: node.allDeps() };
    });
  });
  const configuring = await configurator.options(ctx, { targetPlatforms, modifiers, cwd: invocation.cwd });
  return async (targets) => {
    const labels: ConfiguredLabel[] = [];
    for (const target of targets) labels.push(await configurator.topLevel(ctx, target.label, configuring));
    const nodes = await ctx.getAll(labels.map((label) => configurator.node(label)));
    const compatible = nodes.flatMap((node, index) =>
      node.compatible ? [{ target: targets[index], label: node.forward ?? node.label }] : [],
    );
    const hashes = await hasher.hash(compatible.map(({ label }) => label));
    return new Map(compatible.map(({ target }, index) => [target, hashes[index]]));
  };
}

/** The file need not exist, and may be named through a symlink to the project. */
function projectPathOf(written: string, { workspace, invocation }: CommandContext): string {
  const absolute = resolve(invocation.absoluteCwd, written);
  const found = [absolute, realPath(absolute)].map((path) => relative(workspace.root, path)).find(isForwardPath);
  if (found === undefined) throw new UserError(`the modified path \`${written}\` is outside the project`);
  return found;
}

function realPath(path: string): string {
  return unlessAbsent(() => realpathSync(path)) ?? join(realPath(dirname(path)), basename(path));
}
