// Turns a command's patterns into the targets among them that the changes since a commit can affect.

import { posix } from "node:path";
import { type AffectedOptions, countOf, type TargetConfigurationOptions } from "@bk/protocol";
import { Dynamic } from "../../analysis/dynamic/action.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { Incompatible } from "../../configuration/targets/incompatible.ts";
import { TOOLCHAIN_FILES } from "../../execution/places/host/proxies.ts";
import { AttrIndex } from "../../loading/attrs/attribute.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import type { Matches } from "../../loading/loader.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { type CommandLinePattern, formatPattern } from "../../project/patterns.ts";
import type { CommandContext } from "../command.ts";
import { Base } from "./base.ts";
import { Changes, changedConfig } from "./changes.ts";
import { ChangedDefinitions } from "./definitions.ts";
import { Repository } from "./git.ts";
import { Reach } from "./reach.ts";
import { diskPathOf, Readers } from "./readers.ts";

const SHOWN_HASH_LENGTH = 12;

export interface AffectedRequest extends AffectedOptions, TargetConfigurationOptions {
  readonly args: readonly string[];
  readonly targetUniverse?: readonly string[];
  readonly watch?: boolean;
}

/** What the command does with its targets. */
export interface Use {
  /** It skips a wildcard's incompatible targets, and fails for one that cannot be configured. */
  readonly configures: boolean;
  readonly followsTests: boolean;
}

type Match = Matches<CommandLinePattern>["targets"][number];

/** A target whose configuration failed before it had one has no label. */
type Configured = readonly [target: TargetLabel, label: ConfiguredLabel | undefined];

/** Returns the arguments for the command proper. */
export async function narrow(
  command: CommandContext,
  revision: string,
  request: AffectedRequest,
  use: Use,
): Promise<string[]> {
  const { workspace, ctx, invocation } = command;
  const patterns = request.args.map((text) => workspace.project.commandLinePattern(ctx, text, invocation.cwd));
  const repository = await Repository.open(workspace.root, revision, invocation);
  const changes = await Changes.since(repository, workspace.root);
  const since = `the changes since ${repository.base.slice(0, SHOWN_HASH_LENGTH)}`;
  const base = new Base(command, repository, changes);
  try {
    const narrowing = new Narrowing(command, request, use, patterns);
    const affected = await narrowing.findAffected(changes, base);
    if (typeof affected === "string") {
      invocation.print(`Every target is affected by ${since}: they include ${affected}.`);
      return [...request.args];
    }
    const { args, kept, total } = await narrowing.keep(affected);
    invocation.print(`${kept === 0 ? "None" : kept} of ${countOf(total, "target")} can be affected by ${since}.`);
    return args;
  } finally {
    await base.close();
  }
}

class Narrowing {
  private matches: Matches<CommandLinePattern> = { targets: [], failures: [] };
  /** The targets that `tests` attributes lead to, each with the one that names it. */
  private readonly tests: { readonly owner: TargetLabel; readonly pattern: CommandLinePattern & { kind: "target" } }[] =
    [];
  private readonly configured: Configured[] = [];
  private readonly failed = new Set<TargetLabel>();
  /** By target, with its `?modifiers`. */
  private readonly incompatible = new Map<string, Incompatible>();

  constructor(
    private readonly command: CommandContext,
    private readonly request: AffectedRequest,
    private readonly use: Use,
    private readonly patterns: readonly CommandLinePattern[],
  ) {}

  /** Or else what affects them all. */
  async findAffected(changes: Changes, base: Base): Promise<Set<TargetLabel> | string> {
    const { command, request, use } = this;
    const { workspace, ctx } = command;
    const { root, files, loader, configurator, analyzer } = workspace;
    const argfile = request.argfiles.find(({ value }) => changes.touchesFile(value))?.value;
    const toolchain = toolchainFilesOf(root).find((path) => changes.touchesFile(path));
    if (argfile ?? toolchain) return `\`${posix.relative(root, posix.resolve(root, argfile ?? toolchain ?? ""))}\``;
    const config = await changedConfig(command, base);
    const forAll = config.find(({ isForAll }) => isForAll);
    if (forAll) return `the config's \`${forAll.name}\``;

    this.matches = await loader.match(ctx, this.patterns);
    if (use.configures) await this.configure();
    const roots = this.matches.targets.map(({ node }) => node.label);
    const reach = await Reach.of(ctx, loader, [...roots, ...this.tests.map(({ pattern }) => pattern.label.target)]);
    // Or an edit of a source that is not affected yet would go unnoticed.
    if (request.watch) await ctx.settleAll(reach.sources.map(([, each]) => files.content(diskPathOf(command, each))));
    const readers = new Readers(command, changes, reach);
    const failed = use.configures ? this.failed : [];
    if (readers.onlySourcesChanged) return reach.above([...readers.targets, ...failed]);

    if (!use.configures) await this.configure();
    // A rule may read the config while it is analysed.
    const analysed = config.length > 0 ? this.configured.flatMap(([, label]) => label ?? []) : [];
    await ctx.settleAll(analysed.map((label) => analyzer.analysis(label)));
    const definitions = await ChangedDefinitions.compare(command, base, changes);
    if (definitions.isForAll) return "the root `PACKAGE` file, which applies modifiers";
    readers.addNeighbours(definitions.packages);

    const changed = [...readers.targets, ...definitions.targets, ...failed];
    for (const label of reach.dependents.keys()) {
      if (definitions.packages.has(label.pkg) && !definitions.packages.get(label.pkg)) changed.push(label);
    }
    if (config.length > 0) changed.push(...(await this.withDynamicActions(analysed)));
    const affected = reach.above(changed);
    for (const [target, label] of this.configured) {
      const isChanged =
        !label ||
        definitions.configurations.has(label.configuration) ||
        definitions.has(configurator.node(label)) ||
        (config.length > 0 && definitions.has(analyzer.analysis(label)));
      if (isChanged && request.targetUniverse?.length) return `what configures the --target-universe`;
      if (isChanged) affected.add(target);
    }
    return affected;
  }

  async keep(affected: ReadonlySet<TargetLabel>): Promise<{ args: string[]; kept: number; total: number }> {
    const { workspace, ctx } = this.command;
    const { targets, failures } = this.matches;
    const textOf = (pattern: CommandLinePattern): string => this.request.args[this.patterns.indexOf(pattern)];
    // Nothing is known of what fails to load, so the command gets it, and reports it in its own way.
    const args = failures.map(({ pkg, pattern }) =>
      pattern.kind === "recursive" && pkg !== pattern.pkg
        ? spell(`${pkg}:`, pattern)
        : this.failedAtTop(pattern, textOf(pattern)),
    );
    const kept = new Set<TargetLabel>();
    const skipped: Incompatible[] = [];
    const isKept = ({ node: { label }, pattern }: Match): boolean => {
      if (!affected.has(label)) return false;
      const isSkippable = this.use.configures && pattern.kind !== "target";
      const incompatible = isSkippable ? this.incompatible.get(spell(`${label}`, pattern)) : undefined;
      if (incompatible) skipped.push(incompatible);
      return !incompatible;
    };
    for (const { label, pattern } of targets.filter(isKept)) {
      const hasNoLabel = /[?:]/.test(label.target.pkg.path);
      args.push(pattern.kind === "target" || hasNoLabel ? textOf(pattern) : spell(`${label}`, pattern));
      kept.add(label.target);
    }
    // The command follows the attribute of a target that it gets.
    const covered = new Set(kept);
    for (const { owner, pattern } of this.tests) {
      const { target } = pattern.label;
      if (!covered.has(owner) && !affected.has(target)) continue;
      if (!covered.has(owner)) args.push(spell(formatPattern(pattern), pattern));
      covered.add(target);
    }
    if (!this.use.followsTests) await workspace.configurator.reportSkipped(ctx, [...new Set(skipped)]);
    const all = new Set([
      ...targets.map(({ node }) => node.label),
      ...this.tests.map(({ pattern }) => pattern.label.target),
    ]);
    return { args: [...new Set(args)], kept: covered.size, total: all.size };
  }

  /** The pattern's own package failed, or its directory does not exist. */
  private failedAtTop(pattern: CommandLinePattern, text: string): string {
    const { workspace, ctx } = this.command;
    const exists = pattern.kind === "recursive" && ctx.getSync(workspace.loader.directory(pattern.pkg));
    return exists ? spell(`${pattern.pkg}:`, pattern) : text;
  }

  /** As the command would, so that the graph has all the platforms, transitions and modifiers that it would use. */
  private async configure(): Promise<void> {
    const { request, command } = this;
    const { workspace, ctx, invocation } = command;
    const { configurator, project } = workspace;
    const { cwd } = invocation;
    const options = configurator.options(ctx, { ...request, cwd, modifiers: request.modifier });
    const universe = request.targetUniverse?.map((text) => project.commandLinePattern(ctx, text, cwd)) ?? [];
    const seen = new Set<string>();
    // Patterns are configured one by one, since an incompatible target does not say which modifiers it had.
    const pending = (universe.length > 0 ? universe : this.patterns).map((pattern) => [pattern]);
    for (const patterns of pending) {
      const { targets, skipped, failures } = await configurator.configureParsed(ctx, patterns, options);
      for (const { node } of targets) this.configured.push([node.label.target, node.label]);
      for (const each of skipped) {
        this.configured.push([each.label.target, each.label]);
        if (universe.length === 0) this.incompatible.set(spell(`${each.label.target}`, patterns[0]), each);
      }
      for (const { label, configured } of failures) {
        if (label) this.configured.push([label.target, configured]);
        if (label) this.failed.add(label.target);
      }
      const named: CommandLinePattern[] = [];
      for (const { node, modifiers } of this.use.followsTests ? targets : []) {
        const declared = node.forward ? await configurator.require(ctx, node.forward) : node;
        visitAttr(declared.valueAt(AttrIndex.tests), {
          dep: ({ label }) => {
            const pattern = { kind: "target", pkg: label.target.pkg, label, modifiers } as const;
            this.tests.push({ owner: node.label.target, pattern });
            if (seen.size < seen.add(spell(`${label}`, pattern)).size) named.push(pattern);
          },
        });
      }
      if (named.length > 0) pending.push(named);
    }
  }

  /** Their functions run, and may read the config, only during a build. */
  private async withDynamicActions(labels: readonly ConfiguredLabel[]): Promise<TargetLabel[]> {
    const { workspace, ctx } = this.command;
    const usable = labels.filter((label) => workspace.graph.peek(workspace.configurator.node(label))?.ok);
    const all = [...(await workspace.configurator.universe(ctx, usable)).nodes.keys()];
    const outcomes = await ctx.settleAll(all.map((label) => workspace.analyzer.analysis(label)));
    const isDynamic = (_: unknown, index: number): boolean => {
      const outcome = outcomes[index];
      return outcome.ok && outcome.value.actions.some((action) => action instanceof Dynamic);
    };
    return all.filter(isDynamic).map(({ target }) => target);
  }
}

/** rustup also looks above the project, which may be a folder of the repository. */
function toolchainFilesOf(directory: string): string[] {
  const here = TOOLCHAIN_FILES.map((name) => posix.join(directory, name));
  return directory === "/" ? here : [...here, ...toolchainFilesOf(posix.dirname(directory))];
}

function spell(text: string, { modifiers }: CommandLinePattern): string {
  return modifiers ? `${text}?${modifiers.join("+")}` : text;
}
