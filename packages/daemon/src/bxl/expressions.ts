// The many ways in which a script may name targets and files: strings, labels, nodes, and lists or sets of those.

import { UserError } from "@bk/diagnostics";
import { checkUnfoldedSize, describeValue, fail, isObject, p, t, type Value } from "@bk/starlark";
import { SourceArtifact } from "../analysis/artifact.ts";
import { ArtifactRef } from "../analysis/artifacts/artifact-ref.ts";
import type { ConfiguredTarget } from "../configuration/configurator.ts";
import type { ConfiguredProvidersLabel } from "../configuration/labels.ts";
import { ConfiguredProvidersLabelValue, ConfiguredTargetLabelValue } from "../configuration/starlark/values.ts";
import type { ConfiguredNode } from "../configuration/targets/node.ts";
import { CellPathValue, ProvidersLabelValue, TargetLabelValue, targetLabelType } from "../loading/globals/labels.ts";
import type { TargetNode } from "../loading/targets/target.ts";
import { compareTargets, type ProvidersLabel } from "../project/labels.ts";
import { type CellPath, joinPath } from "../project/paths.ts";
import { type CommandLinePattern, onlyTarget } from "../project/patterns.ts";
import { parseFileLiteral } from "../query/scope.ts";
import { type FileSet, fileSet, type TargetSet, targetSet } from "../query/sets.ts";
import type { ScriptScope } from "./run.ts";
import { ConfiguredNodeValue, configuredSetType, UnconfiguredNodeValue, unconfiguredSetType } from "./values/nodes.ts";

const MAX_EXPRESSION_ITEMS = 2 ** 22;

export const platformType = t.noneOr(t.union(t.string, targetLabelType));
export const platformParam = p.either(platformType).default(null).doc("By default, that of `--target-platforms`.");
export const modifiersParam = p
  .named(t.noneOr(t.sequence(t.string)))
  .default(null)
  .doc("By default, those of `--modifier`.");

/** The scope in which targets get this platform and these modifiers. */
export function withConfiguration(
  scope: ScriptScope,
  platform: string | TargetLabelValue | null,
  modifiers?: { readonly items: readonly string[] } | null,
): ScriptScope {
  if (platform === null && !modifiers) return scope;
  const label = platform === null ? scope.options.platform : labelOf(scope, platform).target;
  const options = scope.configurator.optionsFor(label, [...(modifiers?.items ?? scope.options.modifiers)]);
  return { ...scope, options };
}

export function isCollection(value: Value): boolean {
  return isObject(value) && value.elements !== undefined;
}

export function itemsOf(value: Value): readonly Value[] {
  checkUnfoldedSize([value], elementsIn, MAX_EXPRESSION_ITEMS);
  const unfold = (part: Value): readonly Value[] => elementsIn(part)?.flatMap(unfold) ?? [part];
  return unfold(value);
}

function elementsIn(value: Value): readonly Value[] | undefined {
  return isObject(value) ? value.elements?.() : undefined;
}

/** Whether it names one target, and so gives one result in place of a collection. */
export function isSingle(scope: ScriptScope, value: Value): boolean {
  return typeof value === "string" ? patternOf(scope, value).kind === "target" : !isCollection(value);
}

export function configuredLabelOf(value: Value): ConfiguredProvidersLabel | undefined {
  if (value instanceof ConfiguredNodeValue) return value.node.label.providers();
  if (value instanceof ConfiguredTargetLabelValue) return value.label.providers();
  return value instanceof ConfiguredProvidersLabelValue ? value.label : undefined;
}

export function patternOf({ ctx, project, cwd }: ScriptScope, value: Value): CommandLinePattern {
  if (typeof value === "string") return project.commandLinePattern(ctx, value, cwd);
  let label: ProvidersLabel | undefined;
  if (value instanceof ProvidersLabelValue) label = value.label;
  else if (value instanceof TargetLabelValue) label = value.label.providers();
  else if (value instanceof UnconfiguredNodeValue) label = value.node.label.providers();
  if (label) return { kind: "target", pkg: label.target.pkg, label };
  if (configuredLabelOf(value)) {
    fail(`an unconfigured target is needed here, but ${describeValue(value)} is configured`, {
      remedy: "use the `raw_target()` of its label",
    });
  }
  return fail(`${describeValue(value)} does not name a target`, { remedy: "pass a pattern, a label or a node" });
}

export function labelOf(scope: ScriptScope, value: Value): ProvidersLabel {
  return onlyTarget(`${value}`, patternOf(scope, value));
}

/** Each pattern's targets come sorted. */
export async function matchAll(
  scope: ScriptScope,
  value: Value,
): Promise<{ node: TargetNode; label: ProvidersLabel }[]> {
  const patterns = itemsOf(value).map((item) => patternOf(scope, item));
  const { targets, failures } = await scope.loader.match(scope.ctx, patterns);
  if (failures.length > 0) throw failures[0].error;
  const positions = new Map(patterns.map((pattern, at) => [pattern, at]));
  const position = ({ pattern }: (typeof targets)[number]): number => positions.get(pattern) ?? 0;
  return targets.sort((a, b) => position(a) - position(b) || compareTargets(a.node.label, b.node.label));
}

export async function unconfiguredNodes(scope: ScriptScope, value: Value): Promise<TargetSet<TargetNode>> {
  if (unconfiguredSetType.matches(value)) return value.members;
  return targetSet((await matchAll(scope, value)).map(({ node }) => node));
}

/** Skips the incompatible ones, and says so. With `keepGoing`, it also leaves out those that are broken. */
export async function configureAll(scope: ScriptScope, value: Value, keepGoing = false): Promise<ConfiguredTarget[]> {
  const { ctx, configurator, options } = scope;
  const items = itemsOf(value);
  const patterns = items.filter((item) => !configuredLabelOf(item)).map((item) => patternOf(scope, item));
  const { targets, skipped, failures } = await configurator.configureParsed(ctx, patterns, options, {
    skipIncompatible: true,
  });
  if (patterns.length === 1) targets.sort((a, b) => compareTargets(a.node.label.target, b.node.label.target));
  const errors = failures.map(({ error }) => error);
  const labels = items.flatMap((item) => configuredLabelOf(item) ?? []);
  const outcomes = await ctx.settleAll(labels.map(({ target }) => configurator.node(target)));
  for (const [at, outcome] of outcomes.entries()) {
    if (!outcome.ok) errors.push(outcome.error);
    else if (outcome.value.compatible) targets.push({ label: labels[at], node: outcome.value, modifiers: undefined });
    else skipped.push(outcome.value);
  }
  for (const error of errors) if (!(keepGoing && error instanceof UserError)) throw error;
  await configurator.reportSkipped(ctx, skipped);
  return targets;
}

export async function configuredNodes(
  scope: ScriptScope,
  value: Value,
  keepGoing = false,
): Promise<TargetSet<ConfiguredNode>> {
  if (configuredSetType.matches(value)) return value.members;
  return targetSet((await configureAll(scope, value, keepGoing)).map(({ node }) => node));
}

export function pathOf({ ctx, project, cwd }: ScriptScope, value: Value): CellPath {
  if (typeof value === "string") return parseFileLiteral(ctx, project, value, cwd);
  if (value instanceof CellPathValue) return value.path;
  if (value instanceof ArtifactRef && value.root instanceof SourceArtifact) {
    const { pkg, shortPath } = value.root;
    return { cell: pkg.cell, path: joinPath(joinPath(pkg.path, shortPath), value.subpath) };
  }
  return fail(`${describeValue(value)} does not name a source file`, { remedy: "pass a path, or a source artifact" });
}

export function filesOf(scope: ScriptScope, value: Value): FileSet {
  return fileSet(itemsOf(value).map((item) => pathOf(scope, item)));
}
