// Finds and analyses the targets of a Java project.

import type { InternalLibrary } from "@bk/ecosystems/hooks.ts";
import { findInternalLibraries } from "@bk/ecosystems/index.ts";
import type { TopLevelOptions } from "../../configuration/configurator.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Ctx } from "../../events/invocation.ts";
import { compareTargets, type PackageLabel, type TargetLabel } from "../../project/labels.ts";
import { parseTargetLabel } from "../../project/patterns.ts";
import type { IdeServices } from "../services.ts";
import { hasOutputLink } from "./links.ts";
import { directoryOf, type JavaTarget, looksLikeJava, readJavaTarget } from "./targets.ts";

export interface Internal extends Pick<InternalLibrary, "jar" | "src"> {
  readonly generatedBy: readonly TargetLabel[];
}

/** Both maps are sorted by label. A target that has several configurations appears in the first that was met. */
export interface Survey {
  readonly nodes: ReadonlyMap<TargetLabel, ConfiguredNode>;
  readonly java: ReadonlyMap<TargetLabel, JavaTarget>;
  /** The libraries that `maven.toml` calls internal. */
  readonly internal: ReadonlyMap<TargetLabel, Internal>;
}

/** Throws if a target cannot be loaded or analysed, since a project without it would lose its module. */
export async function survey(
  services: IdeServices,
  ctx: Ctx,
  roots: readonly ConfiguredLabel[],
  options: TopLevelOptions,
): Promise<Survey> {
  const internal = internalLibraries(services, ctx);
  const found = await reachable(services, ctx, roots, options, internal);
  const nodes = new Map([...found].sort(([a], [b]) => compareTargets(a, b)));
  const analysed = [...nodes.values()].filter((node) => looksLikeJava(node) || hasOutputLink(node));
  const outcomes = await ctx.settleAll(analysed.map(({ label }) => services.analyzer.analysis(label)));
  throwAll(outcomes.filter((outcome) => !outcome.ok));

  const java: JavaTarget[] = [];
  const pending = new Set(analysed.filter(looksLikeJava));
  for (const node of pending) {
    // Its dependent may have used it in another configuration.
    await ctx.get(services.analyzer.analysis(node.label));
    const target = readJavaTarget(services, ctx, node);
    if (!target) continue;
    java.push(target);
    for (const { to } of target.edges) {
      const dep = nodes.get(to);
      if (dep) pending.add(dep);
    }
  }
  java.sort((a, b) => compareTargets(a.label, b.label));
  return { nodes, java: new Map(java.map((target) => [target.label, target])), internal };
}

/** With the whole package of each Java target, because targets share their roots. */
async function reachable(
  services: IdeServices,
  ctx: Ctx,
  roots: readonly ConfiguredLabel[],
  options: TopLevelOptions,
  internal: Survey["internal"],
): Promise<Map<TargetLabel, ConfiguredNode>> {
  const { configurator } = services;
  const nodes = new Map<TargetLabel, ConfiguredNode>();
  const loaded = new Set<PackageLabel>();
  for (let next = roots; next.length > 0; ) {
    const packages = new Set<PackageLabel>();
    const pending = new Set(next);
    for (const label of pending) {
      if (nodes.has(label.target)) continue;
      let node = await configurator.require(ctx, label);
      while (node.forward) node = await configurator.require(ctx, node.forward);
      nodes.set(label.target, node);
      for (const dep of node.deps) pending.add(dep);
      const library = internal.get(label.target);
      const hasRoots = looksLikeJava(node) && node.get("binary_jar") === undefined;
      if (directoryOf(services, ctx, label.target) === undefined || !(hasRoots || library)) continue;
      for (const { pkg } of [label.target, ...(library?.generatedBy ?? [])]) if (!loaded.has(pkg)) packages.add(pkg);
    }
    for (const pkg of packages) loaded.add(pkg);
    const patterns = Array.from(packages, (pkg) => ({ kind: "package", pkg }) as const);
    const { targets, failures } = await configurator.configureParsed(ctx, patterns, options);
    throwAll(failures);
    next = targets.map(({ node }) => node.label);
  }
  return nodes;
}

function internalLibraries({ files, project }: IdeServices, ctx: Ctx): Map<TargetLabel, Internal> {
  const scope = project.labelScope(ctx, project.cells(ctx).root.name);
  const libraries = new Map<TargetLabel, Internal>();
  for (const [target, internal] of findInternalLibraries((path) => ctx.getSync(files.text(path)))) {
    const generatedBy = internal.generatedSourcePath.map((label) => parseTargetLabel(label, scope));
    libraries.set(parseTargetLabel(target, scope), { jar: internal.jar, src: internal.src, generatedBy });
  }
  return libraries;
}

function throwAll(failures: readonly { readonly error: unknown }[]): void {
  if (failures.length > 0) throw new AggregateError(failures.map(({ error }) => error));
}
