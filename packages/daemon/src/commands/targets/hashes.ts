// Target hashes: equal for two checkouts exactly when the chosen parts of a target are.

import { createHash } from "node:crypto";
import { realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { OptionsOf } from "@bk/protocol";
import type { targetsCommand } from "@bk/protocol/commands/targets.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { Ctx } from "../../events/invocation.ts";
import { contentKey } from "../../files/content.ts";
import { unlessAbsent } from "../../files/disk.ts";
import { attrToJson, type ShowDep } from "../../loading/attrs/format.ts";
import type { AttrValue } from "../../loading/attrs/values.ts";
import { writeJson } from "../../loading/json.ts";
import { packageModifiers } from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { visibilityCapsToJson } from "../../loading/targets/visibility.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { isForwardPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import type { Workspace } from "../workspace.ts";
import type { ListingOptions } from "./listing.ts";

const HASH_DIGITS = 32;

interface HashOptions {
  readonly files: "paths_and_contents" | "paths_only" | "none";
  /** Relative to the project. */
  readonly modifiedPaths: ReadonlySet<string>;
  readonly recursive: boolean;
}

/** A target, configured or not. `Label` is interned. */
interface Hashable<Label> {
  readonly target: TargetNode;
  readonly attributes: { valueAt(index: number): AttrValue; inputs(): string[] };
  readonly showDep?: ShowDep;
  readonly deps: readonly Label[];
}

class TargetHasher<Label extends { toString(): string }> {
  private readonly hashes = new Map<Label, string>();

  constructor(
    private readonly workspace: Workspace,
    private readonly ctx: Ctx,
    private readonly options: HashOptions,
    private readonly load: (labels: readonly Label[]) => Promise<Hashable<Label>[]>,
  ) {}

  /** One for each label. */
  async hash(roots: readonly Label[]): Promise<string[]> {
    const unfinished = new Map<Label, { own: string; deps: readonly Label[] }>();
    for (let layer = roots; layer.length > 0; ) {
      const labels = [...new Set(layer)].filter((label) => !this.hashes.has(label) && !unfinished.has(label));
      const nodes = await this.load(labels);
      const files = await this.describeFiles(nodes);
      for (const [index, node] of nodes.entries()) {
        const own = digest([labels[index].toString(), describe(node), ...files[index]]);
        unfinished.set(labels[index], { own, deps: this.options.recursive ? node.deps : [] });
      }
      layer = this.options.recursive ? nodes.flatMap(({ deps }) => deps) : [];
    }
    this.finish(unfinished);
    return roots.map((label) => this.hashes.get(label) ?? "");
  }

  /** Dependencies first, without recursion. */
  private finish(unfinished: ReadonlyMap<Label, { own: string; deps: readonly Label[] }>): void {
    const entered = new Set<Label>();
    const stack = [...unfinished.keys()];
    for (let label = stack.pop(); label !== undefined; label = stack.pop()) {
      const node = this.hashes.has(label) ? undefined : unfinished.get(label);
      if (node === undefined) continue;
      const waiting = node.deps.filter((dep) => !this.hashes.has(dep));
      if (waiting.length === 0) {
        this.hashes.set(label, digest([node.own, ...node.deps.map((dep) => this.hashes.get(dep) ?? "")]));
        continue;
      }
      if (entered.has(label)) throw new UserError(`cannot hash ${label} with its dependencies: it depends on itself`);
      entered.add(label);
      stack.push(label);
      for (const dep of waiting) stack.push(dep);
    }
  }

  private async describeFiles(nodes: readonly Hashable<Label>[]): Promise<string[][]> {
    const { files: mode, modifiedPaths } = this.options;
    const cells = this.workspace.project.cells(this.ctx);
    const inputs = nodes.map(({ target: { label }, attributes }) =>
      mode === "none" ? [] : attributes.inputs().map((path) => label.pkg.file(path)),
    );
    if (mode !== "paths_and_contents") {
      return inputs.map((paths) => paths.map((file) => `${file.path} ${modifiedPaths.has(cells.projectPath(file))}`));
    }
    const contents = await this.ctx.getAll(
      inputs.flat().map((file) => this.workspace.files.content(cells.diskPath(file))),
    );
    let next = 0;
    return inputs.map((paths) =>
      paths.map(({ path }) => {
        const content = contents[next++];
        return `${path} ${content && contentKey(content)}`;
      }),
    );
  }
}

function describe({ target: { rule, settings }, attributes, showDep }: Hashable<unknown>): string {
  const values = rule.attributes.map(({ name, index }) => [name, attrToJson(attributes.valueAt(index), showDep)]);
  return writeJson([
    rule.type,
    values,
    packageModifiers(settings) ?? null,
    visibilityCapsToJson(settings.visibilityCaps),
  ]);
}

function digest(parts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, HASH_DIGITS);
}

// Turns the hash flags of `bk targets` into a function that hashes targets.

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
