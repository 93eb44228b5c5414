// The `bk audit` commands that analyse targets.

import { didYouMean, UserError } from "@bk/diagnostics";
import { auditAnalysisQueries, auditClasspath, auditProviders, auditSubtargets } from "@bk/protocol/commands/audit.ts";
import { checkUnfoldedSize, prettyRepr, repr, type Value } from "@bk/starlark";
import { lowerArg } from "../../analysis/args/argument.ts";
import { CommandLine } from "../../analysis/args/command-line.ts";
import { templatePlaceholderInfo } from "../../analysis/providers/standard.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { withValuesOf } from "../../configuration/targets/blame.ts";
import type { QueryAttr } from "../../loading/attrs/values.ts";
import { sortedByKey, writeJson } from "../../loading/json.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import { evaluateAttributeQuery } from "../../query/environments/attribute.ts";
import { indent } from "../../query/print.ts";
import { defineHandler } from "../command.ts";
import { writeAll } from "../shared/printing.ts";
import { analysedTargets, configuredTargets } from "../shared/target-lookup.ts";

export const auditProvidersHandler = defineHandler(auditProviders, async (options, context) => {
  const { ctx, workspace, stdout, invocation } = context;
  for (const [label, collection] of await analysedTargets(options, context)) {
    const show = (text: string): void => stdout.write(`${label.shown}:\n${indent(text, "  ")}\n`);
    const print = (values: readonly Value[]): Promise<string> =>
      withValuesOf(ctx, workspace.loader, label.target, "while printing the providers of", () =>
        values.map(prettyRepr).join(",\n"),
      );
    const names = collection.providers.map(({ provider }) => provider.name);
    if (options.quiet) stdout.write(`${label.shown}\n`);
    else if (options.list) show(bullets(names.toSorted()));
    else if (options.provider.length === 0) show(await print([collection]));
    else {
      const chosen = collection.providers.filter(({ provider }) => options.provider.includes(provider.name));
      if (chosen.length > 0) show(`${await print(chosen)}\n`);
      for (const name of options.provider.filter((each) => !names.includes(each))) {
        const remedy = didYouMean(name, names) ?? collection.inventory();
        invocation.report(new UserError(`${label} has no provider \`${name}\``, { remedy }));
      }
    }
    await stdout.drained();
  }
});

function bullets(names: readonly string[]): string {
  return names.map((name) => `- ${name}`).join("\n");
}

const MAX_LISTED = 2 ** 20;

interface Tree extends ReadonlyMap<string, Tree> {}

export const auditSubtargetsHandler = defineHandler(auditSubtargets, async (options, context) => {
  const depth = options.shallow ? 1 : Infinity;
  const targets = [...(await analysedTargets(options, context))];
  for (const [{ target }, providers] of options.shallow ? [] : targets) {
    await withValuesOf(context.ctx, context.workspace.loader, target, "while listing the sub-targets of", () =>
      checkUnfoldedSize([providers], ({ defaultInfo }) => defaultInfo.field("sub_targets").values(), MAX_LISTED),
    );
  }
  if (options.json) {
    const trees = sortedByKey(targets.map(([label, providers]) => [label.shown, treeOf(providers, depth)]));
    context.stdout.write(`${writeJson(trees, "")}\n`);
  } else {
    for (const [label, providers] of targets) await writeAll(context.stdout, linesOf(label, treeOf(providers, depth)));
  }
});

function treeOf(providers: ProviderCollection, depth: number): Tree {
  const entries = depth === 0 ? [] : providers.defaultInfo.field("sub_targets").entries();
  return new Map(entries.map(([name, inner]) => [name, treeOf(inner, depth - 1)]));
}

function* linesOf({ target, unconfigured }: ConfiguredProvidersLabel, tree: Tree): Generator<string> {
  for (const [name, inner] of tree) {
    const label = target.providers([...unconfigured.subTargets, name]);
    yield `${label.shown}\n`;
    yield* linesOf(label, inner);
  }
}

export const auditClasspathHandler = defineHandler(auditClasspath, async (options, context) => {
  const paths = context.workspace.executor.paths(context.ctx);
  const classpaths = [...(await analysedTargets(options, context))].map(([label, providers]): [string, string[]] => {
    const value = providers.get(templatePlaceholderInfo)?.field("keyed_variables").get("classpath");
    const words = value ? new CommandLine(paths).add(lowerArg(value)).args : [];
    return [`${label.unconfigured}`, words.flatMap((word) => word.split(":")).filter(Boolean)];
  });
  if (options.json) context.stdout.write(`${writeJson(sortedByKey(classpaths), "")}\n`);
  else await writeAll(context.stdout, new Set(classpaths.flatMap(([, jars]) => jars.map((jar) => `${jar}\n`))));
});

export const auditAnalysisQueriesHandler = defineHandler(auditAnalysisQueries, async (options, context) => {
  const { workspace, ctx, stdout } = context;
  for (const { node: named } of await configuredTargets(options, context)) {
    const node = named.forward ? await workspace.configurator.require(ctx, named.forward) : named;
    const queries = new Map<string, QueryAttr>();
    node.visit({ query: (attr) => queries.set(attr.query, attr) });
    stdout.write(`${node.label.target}:\n`);
    for (const [text, attr] of queries) {
      stdout.write(`  ${text}\n`);
      for (const label of await evaluateAttributeQuery(workspace, ctx, node, attr)) {
        stdout.write(`    ${label.target}\n`);
        if (!options.includeOutputs) continue;
        const { defaultInfo } = await workspace.analyzer.providers(ctx, label.providers());
        stdout.write(`        ${repr(defaultInfo.field("default_outputs"))}\n`);
      }
    }
  }
});
