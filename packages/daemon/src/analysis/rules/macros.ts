// Resolves the `$(…)` macros of an `attrs.arg` against the providers of what they name.

import { didYouMean, UserError } from "@bk/diagnostics";
import { Dict, repr, type Value } from "@bk/starlark";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { ArgAttr, Macro } from "../../loading/attrs/values.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import { NO_VALUES, runInfo } from "../args/argument.ts";
import { type ArgOrigin, type ResolvedMacro, StringWithMacros } from "../args/macros.ts";
import { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { templatePlaceholderInfo } from "../providers/standard.ts";
import { type Prerequisites, providersOf } from "./dependency.ts";

export function resolveArg(attr: ArgAttr, node: ArgOrigin["node"], known: Prerequisites): StringWithMacros {
  const parts = attr.parts.map((part) => (typeof part === "string" ? part : resolveMacro(part, node, known)));
  return new StringWithMacros(parts, attr.anonTargetCompatible ? { attr, node } : undefined);
}

function resolveMacro(macro: Macro, node: ArgOrigin["node"], known: Prerequisites): ResolvedMacro {
  const { toFile } = macro;
  const resolved = (items: readonly Value[], name?: string, hidden: readonly Value[] = NO_VALUES): ResolvedMacro => ({
    name,
    items,
    hidden,
    toFile,
    separator: (macro.kind === "query" ? macro.separator : undefined) ?? " ",
  });
  switch (macro.kind) {
    case "location": {
      const info = providersOf(known, node.resolveDep(macro.dep)).defaultInfo;
      return resolved(info.field("default_outputs").items, "location", info.field("other_outputs").items);
    }
    case "exe": {
      const label = node.resolveDep(macro.dep);
      const info = providersOf(known, label).get(runInfo);
      if (!info) throw new UserError(`\`$(exe …)\` needs a target that can run, but \`${label}\` has no \`RunInfo\``);
      return resolved([info]);
    }
    case "source":
      return resolved([new ArtifactRef(known.source(macro.source))], "source");
    case "unkeyed":
      return resolved([unkeyedPlaceholder(macro.name, known)]);
    case "keyed": {
      const label = node.resolveDep(macro.dep);
      return resolved([keyedPlaceholder(macro.name, macro.arg, label, providersOf(known, label))]);
    }
    case "query": {
      const items = (known.queries?.get(macro.query) ?? []).flatMap((label) => {
        if (macro.name === "query_targets") return [`${label.target}`];
        const outputs = providersOf(known, label.providers()).defaultInfo.field("default_outputs").items;
        return macro.name === "query_outputs" ? outputs : outputs.flatMap((output) => [`${label.target}`, output]);
      });
      return resolved(items, macro.name);
    }
    case "unknown":
      throw unknownMacro(macro.name, []);
  }
}

function unkeyedPlaceholder(name: string, { providers, directCount }: Prerequisites): Value {
  const tables = [...providers.values()]
    .slice(0, directCount)
    .flatMap((collection) => collection.get(templatePlaceholderInfo)?.field("unkeyed_variables") ?? []);
  const value = tables.find((table) => table.has(name))?.get(name);
  if (value !== undefined) return value;
  throw unknownMacro(
    name,
    tables.flatMap((table) => table.keys()),
  );
}

function unknownMacro(name: string, known: readonly string[]): UserError {
  return new UserError(`there is no macro \`${name}\``, {
    remedy: didYouMean(name, known) ?? `to pass it to a shell, write \`\\$(${name} …)\``,
  });
}

function keyedPlaceholder(
  name: string,
  key: string | undefined,
  label: ConfiguredProvidersLabel,
  providers: ProviderCollection,
): Value {
  const table = providers.get(templatePlaceholderInfo)?.field("keyed_variables");
  const value = table?.get(name);
  if (value === undefined) {
    throw new UserError(
      `\`${name}\` is not a built-in macro, and no \`TemplatePlaceholderInfo\` of \`${label}\` defines it`,
      {
        remedy: didYouMean(name, ["location", "exe", ...(table?.keys() ?? [])]),
      },
    );
  }
  const chosen = value instanceof Dict ? value.get(key ?? "DEFAULT") : key === undefined ? value : undefined;
  if (chosen !== undefined) return chosen;
  throw new UserError(`the macro \`${name}\` of \`${label}\` has nothing for the argument \`${key ?? "DEFAULT"}\``, {
    remedy: value instanceof Dict ? `it has ${value.keys().map(repr).join(", ")}` : "it takes no argument",
  });
}
