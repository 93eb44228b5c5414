// What the declaration of a rule or macro says, as plain data. `bk docs --json` prints it.

import { Dict, FieldsObject, NativeType, StarlarkFunction, type Value } from "@bk/starlark";
import { dedent, describeDefinition, takeArgumentNotes } from "@bk/starlark/function-reference.ts";
import { type AttrSpec, COMMON_ATTRIBUTES } from "../../loading/attrs/attribute.ts";
import { displayAttr } from "../../loading/attrs/format.ts";
import { describeType } from "../../loading/attrs/types.ts";
import { Attr } from "../../loading/globals/attrs.ts";
import { RuleValue } from "../../loading/globals/rule.ts";
import type { CommandContext } from "../command.ts";

export interface AttributeDocumentation {
  readonly name: string;
  readonly type?: string;
  readonly required: boolean;
  /** As Starlark text. */
  readonly default?: string;
  readonly doc: string;
  /** Whether bk gives it to every rule. */
  readonly builtin?: boolean;
}

export interface Documentation {
  /** `attributes` is a dict of them, which rules share. */
  readonly kind: "rule" | "function" | "attributes";
  readonly location?: string;
  readonly signature?: string;
  readonly doc: string;
  /** The rules and functions that get a function's `**kwargs`. */
  readonly forwards?: readonly string[];
  /** All that a call may name: for a function, its parameters and what it forwards. */
  readonly attributes: readonly AttributeDocumentation[];
}

export type Loading = Pick<CommandContext, "ctx"> & {
  readonly workspace: Pick<CommandContext["workspace"], "loader" | "project">;
};

/** Follows a name such as `native.genrule` through structs, namespaces, dicts and types. */
export function lookUp(names: ReadonlyMap<string, Value>, dotted: string): Value | undefined {
  const [first, ...members] = dotted.split(".");
  return members.reduce<Value | undefined>((value, member) => {
    if (value instanceof NativeType) return value.statics.get(member) ?? value.methods.get(member);
    if (value instanceof Dict) return value.get(member);
    return value instanceof FieldsObject ? value.values[value.names.indexOf(member)] : undefined;
  }, names.get(first));
}

/** Nothing for a builtin or a plain value. `callers` are the functions that led here. */
export async function documentationOf(
  loading: Loading,
  name: string,
  value: Value,
  callers: readonly Value[] = [],
): Promise<Documentation | undefined> {
  if (value instanceof StarlarkFunction) return documentFunction(loading, name, value, [...callers, value]);
  if (value instanceof RuleValue) {
    const { module, doc, attributes } = value.rule;
    const documented = attributes.flatMap((attribute) => documentAttribute(attribute.name, attribute));
    return { kind: "rule", location: `${module}`, doc: dedent(doc), attributes: documented };
  }
  const entries = value instanceof Dict ? value.entries() : [];
  const specs = entries.flatMap(([key, item]) =>
    typeof key === "string" && item instanceof Attr ? [[key, item.spec] as const] : [],
  );
  if (specs.length === 0 || specs.length < entries.length) return undefined;
  return { kind: "attributes", doc: "", attributes: specs.flatMap(([key, spec]) => documentAttribute(key, spec)) };
}

export function documentAttribute(name: string, spec: AttrSpec): AttributeDocumentation[] {
  if (spec.defaultOnly || name.startsWith("_")) return [];
  return [
    {
      name,
      type: describeType(spec.type).replaceAll("attrs.", "").replaceAll("()", "").replaceAll(", sorted=False", ""),
      required: spec.default === undefined,
      default: spec.default === undefined ? undefined : displayAttr(spec.default),
      doc: dedent(spec.doc),
      builtin: COMMON_ATTRIBUTES.some((common) => common === spec) || undefined,
    },
  ];
}

async function documentFunction(
  loading: Loading,
  name: string,
  macro: StarlarkFunction,
  callers: readonly Value[],
): Promise<Documentation> {
  const definition = describeDefinition(name, macro);
  const names = definition.forwards.length > 0 ? await namesAround(loading, macro) : new Map<string, Value>();
  const rules = [...new Set(definition.mentions)].filter((mention) => lookUp(names, mention) instanceof RuleValue);
  const callees = new Map<string, Documentation>();
  const attributes = new Map<string, AttributeDocumentation>();
  for (const { callee: written, fixed, positional } of definition.forwards) {
    // A macro may call a wrapper that it has made from the one rule that it names.
    const candidates = [written, rules.length === 1 ? rules[0] : undefined];
    const callee = candidates.find((candidate) => candidate && lookUp(names, candidate) !== undefined) ?? "";
    const value = lookUp(names, callee);
    const documentation =
      value === undefined || callers.includes(value)
        ? undefined
        : await documentationOf(loading, callee, value, callers);
    if (!documentation) continue;
    callees.set(value instanceof RuleValue ? value.rule.name : callee, documentation);
    for (const attribute of documentation.attributes.slice(positional)) {
      if (fixed.includes(attribute.name) || attributes.has(attribute.name)) continue;
      const required = attribute.required && !definition.filled.includes(attribute.name);
      attributes.set(attribute.name, { ...attribute, required });
    }
  }
  const named = definition.parameters.filter(({ kind }) => kind !== "rest" && kind !== "namedRest");
  const own = named.map((parameter): AttributeDocumentation => {
    const passed = attributes.get(parameter.name);
    attributes.delete(parameter.name);
    // `None` in a macro mostly stands for the rule's own default.
    const absent = parameter.default === "None" ? (passed?.default ?? "None") : parameter.default;
    const type = passed?.type ?? parameter.type;
    return { doc: "", ...passed, name: parameter.name, type, required: absent === undefined, default: absent };
  });
  const all = [...own, ...attributes.values()];
  const { doc, notes } = takeArgumentNotes(definition.doc, new Set(all.map((attribute) => attribute.name)));
  return {
    kind: "function",
    location: `${macro.file}:${definition.line}`,
    signature: definition.signature,
    doc: doc || (callees.size === 1 ? [...callees.values()][0].doc : ""),
    forwards: [...callees.keys()],
    attributes: all.map((attribute) => ({ ...attribute, doc: notes.get(attribute.name) ?? attribute.doc })),
  };
}

async function namesAround({ workspace, ctx }: Loading, { file }: StarlarkFunction): Promise<Map<string, Value>> {
  const { loader, project } = workspace;
  // A file of an external cell goes by `cell//path`.
  const [cell, inCell] = file.split("//");
  const path = inCell === undefined ? project.cells(ctx).cellPathOf(file) : { cell, path: inCell };
  const { globals = [] } = await loader.module(ctx, loader.moduleId(ctx, path));
  return new Map([...(await loader.predeclared(ctx, path.cell, "module")), ...globals]);
}
