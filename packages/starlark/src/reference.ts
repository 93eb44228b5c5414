// Writes the Markdown reference of a set of globals from their declarations.

import { Builtin } from "./calls/builtin.ts";
import { type Globals, Namespace } from "./calls/namespace.ts";
import type { Param } from "./calls/params.ts";
import type { ParameterKind } from "./calls/signature.ts";
import { NativeType } from "./types/native-type.ts";
import { anyType } from "./types/type.ts";
import { isObject, type Value } from "./values/object.ts";
import { repr } from "./values/repr.ts";
import { compareStrings } from "./values/text.ts";

const MAX_SIGNATURE_WIDTH = 100;

export interface ReferenceOptions {
  readonly title: string;
  /** Markdown to put under the title. */
  readonly introduction?: string;
  /** Types to describe although no global names them. */
  readonly types?: readonly NativeType[];
}

/** Describes each builtin, type and namespace, and any other object with a `doc` string, in alphabetical order. */
export function renderReference(globals: Globals, { title, introduction, types = [] }: ReferenceOptions): string {
  const members = new Map([...types.map((type): [string, Value] => [type.name, type]), ...globals]);
  const blocks = [`# ${title}`, introduction, ...describeAll("", members, 2)];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

function sorted<T>(members: Iterable<readonly [string, T]>): (readonly [string, T])[] {
  return [...members].sort(([a], [b]) => compareStrings(a.toLowerCase(), b.toLowerCase()) || compareStrings(a, b));
}

function describeAll(prefix: string, members: Iterable<readonly [string, Value]>, level: number): string[] {
  return sorted(members).flatMap(([name, value]) => {
    const blocks = describeBuiltin(prefix + name, value, level);
    return blocks.length > 0 ? [heading(prefix + name, level), ...blocks] : [];
  });
}

function heading(name: string, level: number): string {
  return `${"#".repeat(level)} \`${name}\``;
}

/** The paragraphs under a heading of `level`. None for a value that declares nothing. */
export function describeBuiltin(name: string, value: Value, level: number): string[] {
  if (value instanceof Builtin) return describeFunction(name, value);
  if (value instanceof NativeType) return describeType(name, value, level);
  if (value instanceof Namespace) {
    const members = value.names.map((member, at): [string, Value] => [member, value.values[at]]);
    return [value.doc, ...describeAll(`${name}.`, members, level + 1)];
  }
  if (!isObject(value)) return [];
  const callee = value.callee?.();
  const doc = "doc" in value && typeof value.doc === "string" ? [value.doc] : [];
  return callee instanceof Builtin ? [...new Set([...doc, ...describeFunction(name, callee)])] : doc;
}

function describeType(name: string, type: NativeType, level: number): string[] {
  const properties = sorted(type.properties).map(
    ([property, { type, doc }]) => `- \`.${property}: ${type.name}\`: ${doc}`,
  );
  return [
    type.doc,
    ...(type.construct ? describeFunction(name, type.construct) : []),
    properties.join("\n"),
    ...describeAll(`${name}.`, [...type.statics, ...type.methods], level + 1),
  ];
}

function describeFunction(name: string, { params, declaration }: Builtin): string[] {
  const parameters = params.map(([parameter, param]) => ({
    kind: param.kind,
    text: describeParameter(parameter, param),
  }));
  const notes = params.flatMap(([parameter, { description }]) =>
    description ? [`- \`${parameter}\`: ${description}`] : [],
  );
  const signature = signatureText(name, parameters, declaration.returns?.name);
  return [`\`\`\`python\n${signature}\n\`\`\``, declaration.doc, notes.join("\n")];
}

export function signatureText(
  name: string,
  declared: readonly { readonly kind: ParameterKind; readonly text: string }[],
  returns: string | undefined,
): string {
  const parameters = declared.flatMap(({ kind, text }, at) => {
    const previous = declared[at - 1]?.kind;
    const startsNamed = kind === "named" && previous !== "named" && previous !== "rest";
    const endsPositional = kind === "positional" && declared[at + 1]?.kind !== "positional";
    return [...(startsNamed ? ["*"] : []), text, ...(endsPositional ? ["/"] : [])];
  });
  const result = returns ? ` -> ${returns}` : "";
  const oneLine = `${name}(${parameters.join(", ")})${result}`;
  return oneLine.length <= MAX_SIGNATURE_WIDTH ? oneLine : `${name}(\n    ${parameters.join(",\n    ")},\n)${result}`;
}

function describeParameter(name: string, { kind, type, required, defaultValue }: Param<unknown>): string {
  const typed = type === anyType ? name : `${name}: ${type.name}`;
  if (kind === "rest" || kind === "namedRest") return (kind === "rest" ? "*" : "**") + typed;
  return required ? typed : `${typed} = ${defaultValue === undefined ? "..." : repr(defaultValue)}`;
}
