// The environment of cquery: configured targets, with patterns and owners looked up in a universe.

import type { Configurator, ConfiguredTarget, TopLevelOptions } from "../../configuration/configurator.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { Universe } from "../../configuration/universe.ts";
import type { CommandLinePattern } from "../../project/patterns.ts";
import { markInQuery, type Query } from "../language/plan.ts";
import { parseLiteral, type QueryScope } from "../scope.ts";
import { targetSet } from "../sets.ts";
import { configuredGraph, configuredView } from "./configured-graph.ts";
import { fileFunctions, type SourceEnvironment } from "./source-files.ts";

export interface ConfiguredScope extends QueryScope {
  readonly configurator: Configurator;
  readonly options: TopLevelOptions;
}

export function configuredEnvironment(scope: ConfiguredScope, universe: Universe): SourceEnvironment<ConfiguredNode> {
  const { ctx, loader, configurator } = scope;
  return {
    ...configuredGraph(ctx, configurator),
    ...fileFunctions<ConfiguredNode>(scope, {
      declarationOf: ({ target }) => target,
      targetsOf: (packages) => packages.flatMap((pkg) => universe.match({ kind: "package", pkg })),
    }),
    view: configuredView,
    async resolve(literal) {
      const pattern = parseLiteral(scope, literal, "cquery");
      const found = universe.match(pattern);
      // A misspelt name is an error, not an empty answer.
      if (found.length === 0 && pattern.kind === "recursive") loader.packagesOf(ctx, pattern);
      else if (found.length === 0) await loader.targets(ctx, [pattern]);
      return targetSet(found);
    },
  };
}

/** Skips incompatible targets, and throws the first failure. */
export async function compatibleTargets(
  scope: ConfiguredScope,
  patterns: readonly CommandLinePattern[],
): Promise<ConfiguredTarget[]> {
  const { ctx, configurator, options } = scope;
  const { targets, skipped, failures } = await configurator.configureParsed(ctx, patterns, options, {
    skipIncompatible: true,
  });
  if (failures.length > 0) throw failures[0].error;
  await configurator.reportSkipped(ctx, skipped);
  return targets;
}

export async function universeOf(scope: ConfiguredScope, patterns: readonly CommandLinePattern[]): Promise<Universe> {
  const roots = (await compatibleTargets(scope, patterns)).map(({ node }) => node.label);
  return scope.configurator.universe(scope.ctx, roots);
}

/** The universe of a query that was given none: that of the targets which it names. */
export async function universeOfLiterals(scope: ConfiguredScope, { text, literals }: Query): Promise<Universe> {
  const patterns: CommandLinePattern[] = [];
  for (const word of new Map(literals.map((each) => [each.text, each])).values()) {
    try {
      const pattern = parseLiteral(scope, word.text, "cquery");
      if (pattern.kind === "target") await scope.loader.target(scope.ctx, pattern.label.target);
      patterns.push(pattern);
    } catch (error) {
      throw markInQuery(error, text, word);
    }
  }
  return universeOf(scope, patterns);
}
