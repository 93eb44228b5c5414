// Which kind of Starlark value an attribute's type takes, and the error for another.

import { UserError } from "@bk/diagnostics";
import { Dict, describeValue, isInt, Sequence, type Value } from "@bk/starlark";
import type { AttrType, DepType } from "./types.ts";

export function takesPair({ role, cfg, cfgLabel }: DepType): boolean {
  return role === "configured" || (role === "transition" && cfg === undefined && cfgLabel === undefined);
}

/** A look at the outside of the value, which spares `one_of` the cost of an error for most members. */
export function hasShape(type: AttrType, value: Value): boolean {
  switch (type.kind) {
    case "any":
    case "modifiers":
      return true;
    case "option":
      return value === null || hasShape(type.inner, value);
    case "one_of":
      return type.members.some((member) => hasShape(member, value));
    case "bool":
      return typeof value === "boolean";
    case "int":
      return isInt(value);
    case "dict":
    case "metadata":
      return value instanceof Dict;
    case "list":
    case "tuple":
      return value instanceof Sequence;
    default:
      return type.kind === "dep" && takesPair(type) ? value instanceof Sequence : typeof value === "string";
  }
}

export function mismatch(type: AttrType, value: Value): never {
  const wantsList = typeof value === "string" && /^a list/.test(expectation(type));
  throw new UserError(`expected ${expectation(type)}, but got ${describeValue(value)}`, {
    remedy: wantsList ? `put it in brackets: [${JSON.stringify(value)}]` : undefined,
  });
}

function expectation(type: AttrType): string {
  switch (type.kind) {
    case "option":
      return `${expectation(type.inner)} or None`;
    case "one_of":
      return [...new Set(type.members.map(expectation))].join(" or ");
    case "dep":
      if (!takesPair(type)) return "a label as a string";
      return `a pair of labels, (target, ${type.role === "configured" ? "platform" : "transition"})`;
    case "int":
      return "an int of at most 64 bits";
    case "source":
      return "a path or a label as a string";
    case "visibility":
    case "within_view":
      return "a list of patterns";
    case "metadata":
      return "a dict";
    case "bool":
    case "list":
    case "tuple":
    case "dict":
      return `a ${type.kind}`;
    default:
      return "a string";
  }
}
