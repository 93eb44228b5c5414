// Finds what is defined differently than in the base: targets, rules and platforms.
//
// It starts at the changed files and follows the graph's own edges to all that read them, so it needs no list of what
// a build file or a configuration can depend on. It stops wherever the base gives the same value, as a rebuild would.

import { sameCode } from "@bk/starlark";
import { Configuration } from "../../configuration/platforms/configuration.ts";
import type { Ctx } from "../../events/invocation.ts";
import { sameItems } from "../../general/collections.ts";
import type { Node } from "../../graph/index.ts";
import { type AttrValue, attrEquals, isDepAttr, isTagged } from "../../loading/attrs/values.ts";
import { jsonEquals } from "../../loading/json.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { Package } from "../../loading/packages/package.ts";
import { packageModifiers } from "../../loading/packages/package-settings.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { visibilityEquals } from "../../loading/targets/visibility.ts";
import { PackageLabel, type TargetLabel } from "../../project/labels.ts";
import type { CommandContext } from "../command.ts";
import { type Base, unlessUserError } from "./base.ts";
import type { Changes } from "./changes.ts";

/** The names of families. */
const [PACKAGE, SETTINGS, MODULE, TARGET] = ["package", "package settings", "module", "target"];
/** Their values hold Starlark's functions, which no two graphs share. */
const INCOMPARABLE = [PACKAGE, SETTINGS, MODULE];

/** It sees only what the graph has, so load and configure first. */
export class ChangedDefinitions {
  /** With those that have gone. */
  readonly targets = new Set<TargetLabel>();
  /** Those that were evaluated from other files, with what the base made of them, if anything. */
  readonly packages = new Map<PackageLabel, Package | undefined>();
  /** Those that a changed platform or modifier leads to. */
  readonly configurations = new Set<Configuration>();
  /** Whether the function that applies modifiers has changed, and so every configuration may have. */
  isForAll = false;
  private readonly nodes = new Set<Node<unknown>>();

  private constructor(
    private readonly command: CommandContext,
    private readonly base: Base,
  ) {}

  static async compare(command: CommandContext, base: Base, changes: Changes): Promise<ChangedDefinitions> {
    const found = new ChangedDefinitions(command, base);
    await found.search(changes);
    return found;
  }

  /** For the node of a configured target or of an analysis. */
  has(node: Node<unknown>): boolean {
    return this.nodes.has(node);
  }

  private async search(changes: Changes): Promise<void> {
    const { graph, files, loader } = this.command.workspace;
    const { nodes } = this;
    const texts = files.texts.entries().filter(([path, node]) => graph.peek(node) && changes.touchesFile(path));
    const structure = files.structureNodes().filter(([path, node]) => {
      if (!graph.peek(node)) return false;
      return changes.touchesKind(path) || (files.isListing(node) && changes.touchesListing(path));
    });
    await this.base.fetch(texts.map(([path]) => path));

    // A comment changes no rule, but a build file can ask on which line a call stands, so packages are compared anyway.
    const touched = await this.spread(
      [...texts, ...structure].map(([, node]) => node),
      new Set(),
      [PACKAGE],
    );
    const code = structure.map(([, node]) => node);
    for (const [path, node] of texts) if (!(await this.hasSameCode(path, node))) code.push(node);
    await this.spread(code, nodes, [PACKAGE, SETTINGS]);

    const keysOf = <Key>(among: Set<Node<unknown>>, family: string): Key[] =>
      [...among].filter(({ recipe }) => recipe.name === family).map(({ key }) => key as Key);
    this.isForAll = await this.changesModifiers(keysOf(nodes, SETTINGS));
    if (this.isForAll) return;
    const changedPackages = await this.comparePackages(keysOf(touched, PACKAGE), new Set(keysOf(nodes, MODULE)));
    const readers = changedPackages.flatMap((pkg) => loader.packageNode(pkg).listDependents());
    const isChanged = ({ recipe, key }: Node<unknown>): boolean =>
      recipe.name !== TARGET || this.targets.has(key as TargetLabel) || !this.packages.get((key as TargetLabel).pkg);
    await this.spread(readers.filter(isChanged), nodes, [PACKAGE, SETTINGS]);
    for (const node of nodes) {
      const outcome = graph.peek(node);
      if (outcome?.ok && outcome.value instanceof Configuration) this.configurations.add(outcome.value);
    }
  }

  /** Adds `starts` to `found`, and all that changes with them, without going beyond the nodes of the `last` families. */
  private async spread(
    starts: readonly Node<unknown>[],
    found: Set<Node<unknown>>,
    last: readonly string[],
  ): Promise<Set<Node<unknown>>> {
    const { graph } = this.command.workspace;
    const seen = new Set([...found, ...starts]);
    for (let level = starts; level.length > 0; ) {
      const next: Node<unknown>[] = [];
      for (const node of level) {
        found.add(node);
        if (last.includes(node.recipe.name)) continue;
        for (const reader of node.listDependents()) {
          if (!seen.has(reader) && graph.peek(reader)) next.push(reader);
          seen.add(reader);
        }
      }
      level = await this.withoutSame(next);
    }
    return found;
  }

  private async withoutSame(nodes: readonly Node<unknown>[]): Promise<Node<unknown>[]> {
    const pairs = nodes.flatMap((node) => {
      const twin = INCOMPARABLE.includes(node.recipe.name) || node.failed ? undefined : this.base.twinOf(node);
      return twin ? [{ node, twin }] : [];
    });
    const before = await this.base.settleAll(pairs.map(({ twin }) => twin));
    const same = new Set<Node<unknown>>();
    for (const [index, { node }] of pairs.entries()) {
      const old = before[index];
      if (old.ok && (node.recipe.equals ?? Object.is)(node.result, old.value)) same.add(node);
    }
    return nodes.filter((node) => !same.has(node));
  }

  private async hasSameCode(path: string, node: Node<string | undefined>): Promise<boolean> {
    if (!/\.bzl$|(^|\/)(PACKAGE|BUCK_TREE)$/.test(path) || node.failed) return false;
    const [now, before] = [node.unwrap(), await unlessUserError(this.base.text(path))];
    return now !== undefined && before !== undefined && sameCode(now, before);
  }

  private async changesModifiers(changedSettings: readonly PackageLabel[]): Promise<boolean> {
    const { workspace, ctx } = this.command;
    if (!changedSettings.includes(PackageLabel.of(workspace.project.cells(ctx).root.name, ""))) return false;
    const hasNone = async (loader: Base["loader"], reader: Ctx): Promise<boolean | undefined> =>
      unlessUserError(loader.cfgConstructor(reader).then((stages) => stages === undefined));
    return !(await hasNone(workspace.loader, ctx)) || !(await this.base.read((old) => hasNone(this.base.loader, old)));
  }

  /** Returns those in which something differs. */
  private async comparePackages(
    labels: PackageLabel[],
    changedModules: ReadonlySet<ModuleId>,
  ): Promise<PackageLabel[]> {
    const { graph, loader } = this.command.workspace;
    const loaded = labels.map((label) => {
      const outcome = graph.peek(loader.packageNode(label));
      return { label, targets: outcome?.ok ? outcome.value.targets : undefined };
    });
    const hasOldRule = ({ rule }: TargetNode): boolean => !changedModules.has(rule.module);
    const comparable = loaded.filter(({ targets }) => [...(targets?.values() ?? [])].some(hasOldRule));
    const outcomes = await this.base.settleAll(comparable.map(({ label }) => this.base.loader.packageNode(label)));
    for (const label of labels) this.packages.set(label, undefined);
    for (const outcome of outcomes) if (outcome.ok) this.packages.set(outcome.value.label, outcome.value);

    return loaded.flatMap(({ label, targets }) => {
      const before = this.packages.get(label)?.targets;
      const known = this.targets.size;
      for (const [name, target] of targets ?? []) {
        const old = before?.get(name);
        if (!old || !hasOldRule(target) || !sameTarget(target, old)) this.targets.add(target.label);
      }
      for (const [name, old] of before ?? []) if (!targets?.has(name)) this.targets.add(old.label);
      return before && this.targets.size === known ? [] : [label];
    });
  }
}

// Whether a target of the work tree is declared as it was in the base. `TargetNode.equals` works only within one graph.

/** The module of the rule must be unchanged. */
function sameTarget(a: TargetNode, b: TargetNode): boolean {
  return (
    a.rule.type === b.rule.type &&
    a.rule.module === b.rule.module &&
    a.buildFile === b.buildFile &&
    jsonEquals(packageModifiers(a.settings) ?? null, packageModifiers(b.settings) ?? null) &&
    sameItems(a.settings.visibilityCaps, b.settings.visibilityCaps, visibilityEquals) &&
    a.rule.attributes.every(
      ({ index }) => !(a.isExplicit(index) || b.isExplicit(index)) || sameValue(a.valueAt(index), b.valueAt(index)),
    )
  );
}

/** Like `attrEquals`, but a dependency's type is an object of one graph. Labels are interned, and belong to both. */
function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (Array.isArray(a) || Array.isArray(b)) return Array.isArray(a) && Array.isArray(b) && sameItems(a, b, sameValue);
  const [x, y] = [a as AttrValue, b as AttrValue];
  if (!isTagged(x) || !isTagged(y) || x.kind === undefined) return false;
  if (isDepAttr(x) && isDepAttr(y)) return x.label === y.label && x.via === y.via && x.type.role === y.type.role;
  if (x.kind === "visibility" || x.kind === "json") return attrEquals(x, y);
  return sameItems(Object.values(x), Object.values(y), sameValue);
}
