// The configured targets that a command's patterns stand for, stored so that a new daemon loads no build file for them.

import { DiagnosticError } from "@bk/diagnostics";
import type {
  Configurator,
  ConfiguredTarget,
  PatternSettings,
  TopLevelOptions,
  UnconfigurableTarget,
} from "../configuration/configurator.ts";
import type { ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { ConfiguredNode } from "../configuration/targets/node.ts";
import type { Skipped } from "../configuration/targets/skipping.ts";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { distinct, remember } from "../general/collections.ts";
import type { Family, Node } from "../graph/index.ts";
import { AttrIndex } from "../loading/attrs/attribute.ts";
import { isListAttr } from "../loading/attrs/values.ts";
import { visitAttr } from "../loading/attrs/visit.ts";
import type { Loader } from "../loading/loader.ts";
import { PackageLabel, type ProvidersLabel, type TargetLabel } from "../project/labels.ts";
import type { CommandLinePattern } from "../project/patterns.ts";
import type { Wider } from "./finder.ts";
import type { StoredFamily, StoredValues } from "./stored.ts";

export interface SelectedTarget {
  readonly label: ConfiguredProvidersLabel;
  /** Those after `?` in its pattern. */
  readonly modifiers: readonly string[] | undefined;
  /** What its `tests` attribute names. */
  readonly tests: readonly ProvidersLabel[];
}

/** In the order of the patterns. A target appears once for each distinct list of `?modifiers`. */
export interface Selection {
  readonly targets: readonly SelectedTarget[];
  readonly skipped: readonly Skipped[];
  readonly missing: readonly TargetLabel[];
  readonly failures: readonly UnconfigurableTarget[];
}

export const NO_SELECTION: Selection = { targets: [], skipped: [], missing: [], failures: [] };

/** A node's key is the JSON of one of these. */
interface Question {
  readonly patterns: readonly WrittenPattern[];
  readonly universe: readonly WrittenPattern[];
  readonly platform: readonly [cell: string, path: string, name: string] | undefined;
  readonly modifiers: readonly string[];
  readonly settings: PatternSettings;
}

type WrittenPattern = Omit<CommandLinePattern, "pkg"> & {
  readonly pkg: readonly [cell: string, path: string];
  readonly names: readonly string[];
};

const NO_TESTS: readonly ProvidersLabel[] = [];

export class Selections {
  private readonly live: Family<string, Selection>;
  private readonly stored: StoredFamily<string, Selection>;

  constructor(
    graph: BuildGraph,
    private readonly loader: Loader,
    private readonly configurator: Configurator,
    values: StoredValues,
  ) {
    this.live = graph.family({
      name: "selection",
      pure: true,
      compute: (key, ctx) => this.answer(ctx, JSON.parse(key)),
    });
    this.stored = values.family({
      name: "planned selection",
      homeOf: (key) => PackageLabel.of(...(JSON.parse(key) as Question).patterns[0].pkg),
      live: (key) => this.live.node(key),
      lower: (_ctx, _key, selection) => selection,
      isStorable: ({ failures }) => failures.length === 0,
      wider: wholePackage,
    });
  }

  /** For a pattern of one target or one package. */
  node(pattern: CommandLinePattern, options: TopLevelOptions, settings: PatternSettings = {}): Node<Selection> {
    return this.stored.nodes.node(keyOf([pattern], [], options, pattern.kind === "target" ? settings : {}));
  }

  /** Prints nothing, and throws for no single target. */
  async select(
    ctx: Ctx,
    patterns: readonly CommandLinePattern[],
    options: TopLevelOptions,
    settings: PatternSettings,
  ): Promise<Selection> {
    const failures: UnconfigurableTarget[] = [];
    const narrow = patterns.flatMap((pattern): CommandLinePattern[] => {
      if (pattern.kind !== "recursive") return [pattern];
      try {
        return this.loader.packagesOf(ctx, pattern).map((pkg) => ({ ...pattern, kind: "package", pkg }));
      } catch (error) {
        if (!(error instanceof DiagnosticError)) throw error;
        failures.push({ pkg: pattern.pkg, label: undefined, modifiers: pattern.modifiers, error });
        return [];
      }
    });
    const parts = await ctx.getAll(distinct(narrow.map((pattern) => this.node(pattern, options, settings))));
    return merge([{ ...NO_SELECTION, failures }, ...parts]);
  }

  /** Each target in every configuration that it has below the `universe`. */
  async selectWithin(
    ctx: Ctx,
    patterns: readonly CommandLinePattern[],
    universe: readonly CommandLinePattern[],
    options: TopLevelOptions,
    settings: PatternSettings,
  ): Promise<Selection> {
    const key = keyOf(patterns, universe, options, settings);
    return ctx.get(patterns.length > 0 ? this.stored.nodes.node(key) : this.live.node(key));
  }

  private async answer(ctx: Ctx, { patterns, universe, platform, modifiers, settings }: Question): Promise<Selection> {
    const { configurator } = this;
    const options = configurator.optionsFor(
      platform && PackageLabel.of(platform[0], platform[1]).target(platform[2]),
      modifiers,
    );
    const found = await configurator.configureWithin(
      ctx,
      patterns.map(readPattern),
      universe.map(readPattern),
      options,
      settings,
    );
    const targets: SelectedTarget[] = [];
    const isWide = patterns.every(({ kind }) => kind !== "target");
    for (const { label, modifiers, node } of universe.length > 0 ? withoutForwards(found.targets) : found.targets) {
      const declared = node.forward ? await configurator.require(ctx, node.forward) : node;
      if (isWide && isOnlyByName(declared)) continue;
      let tests = NO_TESTS;
      visitAttr(declared.valueAt(AttrIndex.tests), {
        dep: (dep) => {
          tests = [...tests, dep.label];
        },
      });
      targets.push({ label, modifiers, tests });
    }
    return { ...found, targets, skipped: await configurator.describeSkipped(ctx, found.skipped) };
  }
}

function isOnlyByName(node: ConfiguredNode): boolean {
  const labels = node.get("labels") ?? null;
  return isListAttr(labels) && labels.includes("only_by_name");
}

/** A universe has a target both before and after its incoming transition, and the two have the same outputs. */
function withoutForwards(targets: readonly ConfiguredTarget[]): ConfiguredTarget[] {
  const labels = new Set(targets.map(({ node }) => node.label));
  return targets.filter(({ node }) => !(node.forward && labels.has(node.forward)));
}

/** Each target once. */
export function merge(parts: readonly Selection[]): Selection {
  const firsts = <T>(items: readonly T[], nameOf: (item: T) => unknown): T[] => {
    const byName = new Map<unknown, T>();
    for (const item of items) remember(byName, nameOf(item), () => item);
    return [...byName.values()];
  };
  const withModifiers = (label: object, modifiers: readonly string[] | undefined): unknown =>
    modifiers ? `${label}?${modifiers.join("+")}` : label;
  return {
    targets: firsts(
      parts.flatMap(({ targets }) => targets),
      ({ label, modifiers }) => withModifiers(label, modifiers),
    ),
    skipped: firsts(
      parts.flatMap(({ skipped }) => skipped),
      ({ label }) => label,
    ),
    missing: distinct(parts.flatMap(({ missing }) => missing)),
    failures: firsts(
      parts.flatMap(({ failures }) => failures),
      (failure) => (failure.label ? withModifiers(failure.label, failure.modifiers) : failure),
    ),
  };
}

/** After `bk build //...`, a new daemon can answer `bk run //app:server` from the selection of its package. */
function wholePackage(key: string): Wider<string, Selection> | undefined {
  const question: Question = JSON.parse(key);
  const [pattern] = question.patterns;
  if (pattern.kind !== "target" || question.universe.length > 0) return undefined;
  const [name, ...subTargets] = pattern.names;
  return {
    key: JSON.stringify({ ...question, patterns: [{ ...pattern, kind: "package", names: [] }], settings: {} }),
    narrow: ({ targets }) => {
      const found = targets.find(({ label }) => label.target.target.name === name);
      return found && { ...NO_SELECTION, targets: [{ ...found, label: found.label.target.providers(subTargets) }] };
    },
  };
}

function keyOf(
  patterns: readonly CommandLinePattern[],
  universe: readonly CommandLinePattern[],
  { platform, modifiers }: TopLevelOptions,
  { skipMissing, skipIncompatible }: PatternSettings,
): string {
  return JSON.stringify({
    patterns: patterns.map(writePattern),
    universe: universe.map(writePattern),
    platform: platform && [platform.pkg.cell, platform.pkg.path, platform.name],
    modifiers,
    settings: { skipMissing: skipMissing || undefined, skipIncompatible: skipIncompatible || undefined },
  } satisfies Question);
}

function writePattern(pattern: CommandLinePattern): WrittenPattern {
  const { kind, pkg, modifiers, configuration, execConfiguration } = pattern;
  const names = pattern.kind === "target" ? [pattern.label.target.name, ...pattern.label.subTargets] : [];
  return { kind, pkg: [pkg.cell, pkg.path], names, modifiers, configuration, execConfiguration };
}

function readPattern({
  kind,
  pkg: [cell, path],
  names: [name, ...subTargets],
  ...rest
}: WrittenPattern): CommandLinePattern {
  const pkg = PackageLabel.of(cell, path);
  return kind === "target"
    ? { ...rest, kind, pkg, label: pkg.target(name).providers(subTargets) }
    : { ...rest, kind, pkg };
}
