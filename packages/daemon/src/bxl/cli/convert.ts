// Turns the words of a script's arguments into `ctx.cli_args`.

import { DiagnosticError, didYouMean, UserError } from "@bk/diagnostics";
import { Dict, decodeJson, Float, intFromBigInt, List, Struct, type Value } from "@bk/starlark";
import { configuredTargetLabelValue } from "../../configuration/starlark/values.ts";
import { providersLabelValue, targetLabelValue } from "../../loading/globals/labels.ts";
import { compareTargets, type ProvidersLabel } from "../../project/labels.ts";
import { onlyTarget } from "../../project/patterns.ts";
import type { ScriptScope } from "../run.ts";
import { type CliArg, fieldName, type WordKind } from "./declarations.ts";
import type { Words } from "./words.ts";

export async function convertWords(
  scope: ScriptScope,
  args: ReadonlyMap<string, CliArg>,
  words: Words,
): Promise<Struct> {
  const values: Value[] = [];
  for (const [name, { form, fallback = null }] of args) {
    const given = words.get(name);
    const items: Value[] = [];
    try {
      for (const word of given ?? []) items.push(await convert(scope, form, word));
    } catch (error) {
      throw error instanceof DiagnosticError ? error.within(`in the script's argument \`--${name}\``) : error;
    }
    values.push(given ? (form.isList ? new List(items) : items[0]) : fallback);
  }
  return new Struct([...args.keys()].map(fieldName), values);
}

function convert(scope: ScriptScope, { kind, variants = [] }: CliArg["form"], word: string): Value | Promise<Value> {
  const refuse = (expected: string, remedy?: string): never => {
    throw new UserError(`\`${word}\` is not ${expected}`, { remedy });
  };
  switch (kind) {
    case "string":
      return word;
    case "bool":
      return /^(true|false)$/i.test(word) ? word.toLowerCase() === "true" : refuse("`true` or `false`");
    case "int":
      return /^[-+]?\d+$/.test(word) ? intFromBigInt(BigInt(word)) : refuse("an integer");
    case "float":
      return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word) ? new Float(Number(word)) : refuse("a number");
    case "enum":
      return variants.includes(word) ? word : refuse(`one of ${variants.join(", ")}`, didYouMean(word, variants));
    case "json":
    case "json_file": {
      const value = decodeJson(word);
      return value instanceof Dict ? value : refuse("a JSON object");
    }
    default:
      return convertPattern(scope, kind, word);
  }
}

async function convertPattern(scope: ScriptScope, kind: WordKind, word: string): Promise<Value> {
  const { ctx, project, loader, configurator, options, cwd } = scope;
  const pattern = project.commandLinePattern(ctx, word, cwd);
  const [isConfigured, isSubTarget] = [kind.startsWith("configured"), kind.startsWith("sub_target")];
  const refuse = (part: string): never => {
    throw new UserError(`\`${word}\` has ${part}, which a \`cli_args.${kind}\` cannot have`);
  };
  if (pattern.configuration) refuse("a configuration");
  if (pattern.modifiers && !isConfigured) refuse("a `?modifier`");
  if (pattern.kind === "target" && pattern.label.subTargets.length > 0 && !isSubTarget) refuse("a sub-target");
  const valueFor = async (label: ProvidersLabel): Promise<Value> => {
    if (!isConfigured) return isSubTarget ? providersLabelValue(label) : targetLabelValue(label.target);
    return configuredTargetLabelValue(await configurator.topLevel(ctx, label.target, options, pattern.modifiers));
  };
  if (!kind.endsWith("_expr")) return valueFor(onlyTarget(word, pattern));
  const { targets, failures } = await loader.match(ctx, [pattern]);
  if (failures.length > 0) throw failures[0].error;
  const values: Value[] = [];
  for (const { label } of targets.sort((a, b) => compareTargets(a.node.label, b.node.label))) {
    values.push(await valueFor(label));
  }
  return new List(values);
}
