// Writes the Markdown that documents a rule, macro, provider or builtin, from its declaration.

import { briefRepr, Dict, FieldsObject, NativeType, StarlarkFunction, Struct, type Value } from "@bk/starlark";
import { dedent, describeDefinition } from "@bk/starlark/function-reference.ts";
import { describeBuiltin } from "@bk/starlark/reference.ts";
import { type Attribute, COMMON_ATTRIBUTES } from "../../loading/attrs/attribute.ts";
import { displayAttr } from "../../loading/attrs/format.ts";
import { describeType } from "../../loading/attrs/types.ts";
import { RuleValue } from "../../loading/globals/rule.ts";
import type { Rule } from "../../loading/rule.ts";
import type { CommandContext } from "../command.ts";

/** Follows a name such as `native.genrule` through structs, namespaces, dicts and types. */
export function lookUp(names: ReadonlyMap<string, Value>, dotted: string): Value | undefined {
  const [first, ...members] = dotted.split(".");
  return members.reduce<Value | undefined>((value, member) => {
    if (value instanceof NativeType) return value.statics.get(member) ?? value.methods.get(member);
    if (value instanceof Dict) return value.get(member);
    return value instanceof FieldsObject ? value.values[value.names.indexOf(member)] : undefined;
  }, names.get(first));
}

/** The paragraphs of a section, with its heading. */
export async function describe(context: CommandContext, name: string, value: Value, level = 1): Promise<string[]> {
  const heading = `${"#".repeat(level)} \`${name}\``;
  if (value instanceof RuleValue)
    return [heading, `A rule, from \`${value.rule.module}\`.`, ...describeRule(value.rule)];
  if (value instanceof StarlarkFunction) return [heading, ...(await describeMacro(context, name, value))];
  if (value instanceof Struct && level <= 2) {
    const members = value.names.map((member, at) =>
      describe(context, `${name}.${member}`, value.values[at], level + 1),
    );
    return [heading, ...(await Promise.all(members)).flat()];
  }
  const blocks = describeBuiltin(name, value, level);
  // A provider's doc is also its constructor's, and may be indented.
  if (value instanceof NativeType)
    return [heading, dedent(value.doc), ...blocks.filter((block) => block !== value.doc)];
  return [heading, ...(blocks.length > 0 ? blocks : [`\`${briefRepr(value)}\``])];
}

function describeRule({ doc, attributes }: Rule, hidden: ReadonlySet<string> = new Set()): string[] {
  const settable = attributes.filter(
    ({ name, defaultOnly }) => !defaultOnly && !name.startsWith("_") && !hidden.has(name),
  );
  const isCommon = (attribute: Attribute): boolean =>
    attribute.name !== "name" && COMMON_ATTRIBUTES.includes(attribute);
  const own = settable.filter((attribute) => !isCommon(attribute));
  const requiredFirst = own.toSorted((a, b) => Number(a.default !== undefined) - Number(b.default !== undefined));
  const common = settable.filter(isCommon).map(({ name }) => `\`${name}\``);
  return [dedent(doc), requiredFirst.map(describeAttribute).join("\n"), `Every rule also takes ${common.join(", ")}.`];
}

function describeAttribute({ name, type, default: absent, doc }: Attribute): string {
  const typeText = describeType(type).replaceAll("attrs.", "").replaceAll("()", "").replaceAll(", sorted=False", "");
  const head =
    absent === undefined
      ? `- \`${name}: ${typeText}\`, required`
      : `- \`${name}: ${typeText} = ${displayAttr(absent)}\``;
  return doc.trim() === "" ? head : `${head}\n${dedent(doc).replace(/^(?=.)/gm, "  ")}`;
}

/** `hidden` are the names that the macros on the way here set themselves. */
async function describeMacro(
  context: CommandContext,
  name: string,
  macro: StarlarkFunction,
  seen: Set<Value> = new Set([macro]),
  hidden: readonly string[] = [],
): Promise<string[]> {
  const { signature, doc, line, forwards, mentions } = describeDefinition(name, macro);
  const blocks = [`A function, from \`${macro.file}:${line}\`.`, signature, doc];
  if (forwards.length === 0) return blocks;
  const names = await namesAround(context, macro);
  const rules = [...new Set(mentions)].filter((mention) => lookUp(names, mention) instanceof RuleValue);
  for (const forward of forwards) {
    // A macro may call a wrapper that it has made from the one rule that it names.
    const candidates = [forward.callee, rules.length === 1 ? rules[0] : undefined];
    const callee = candidates.find((candidate) => candidate && lookUp(names, candidate) !== undefined) ?? "";
    const value = lookUp(names, callee);
    if (value === undefined || seen.has(value)) continue;
    seen.add(value);
    const taken = [...hidden, ...forward.fixed];
    const lead = `Its other arguments go to ${value instanceof RuleValue ? `the rule \`${value.rule.name}\`` : `\`${callee}\``}.`;
    if (value instanceof RuleValue) blocks.push(lead, ...describeRule(value.rule, new Set(taken)));
    else if (value instanceof StarlarkFunction)
      blocks.push(lead, ...(await describeMacro(context, callee, value, seen, taken)));
  }
  return blocks;
}

async function namesAround(
  { workspace, ctx }: CommandContext,
  { file }: StarlarkFunction,
): Promise<Map<string, Value>> {
  const { loader, project } = workspace;
  // A file of an external cell goes by `cell//path`.
  const [cell, inCell] = file.split("//");
  const path = inCell === undefined ? project.cells(ctx).cellPathOf(file) : { cell, path: inCell };
  const { globals = [] } = await loader.module(ctx, loader.moduleId(ctx, path));
  return new Map([...(await loader.predeclared(ctx, path.cell, "module")), ...globals]);
}
