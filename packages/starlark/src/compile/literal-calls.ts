// Top-level calls whose arguments are all literals, as most of a build file is. They run once, so they are kept as
// data: having V8 compile them would cost more than everything else that is done with the file.

import { shapeOf } from "../calls/shape.ts";

import type { Binding, Expression, Statement } from "../syntax/ast.ts";
import type { Value } from "../values/object.ts";
import { List } from "../values/sequences.ts";
import { shapeKey } from "./calls.ts";
import type { UnitHost } from "./unit.ts";

/** An array is a list, and an object is the value in a slot of the module. */
type Literal = string | number | readonly Literal[] | { readonly slot: number };

export interface LiteralCall {
  readonly slot: number;
  readonly shape: string;
  readonly site: number;
  readonly args: readonly Literal[];
}

export function asLiteralCall(node: Statement): LiteralCall | undefined {
  if (node.kind !== "call" || node.args.rest || node.args.namedRest) return undefined;
  const { callee, args, site } = node;
  if (callee.kind !== "name" || !callee.assigned) return undefined;
  const literals: Literal[] = [];
  if (!addLiterals(literals, args.positional) || !addLiterals(literals, args.named)) return undefined;
  return { slot: (callee.binding as Binding).index, shape: shapeKey(args), site, args: literals };
}

function addLiterals(literals: Literal[], nodes: readonly Expression[]): boolean {
  for (const node of nodes) {
    if (node.kind === "list") {
      const items: Literal[] = [];
      if (!addLiterals(items, node.items)) return false;
      literals.push(items);
    } else if (node.kind === "name" && node.assigned) literals.push({ slot: (node.binding as Binding).index });
    else if (node.kind === "literal" && (typeof node.value === "string" || typeof node.value === "number")) {
      literals.push(node.value);
    } else return false;
  }
  return true;
}

export function runLiteralCall({ slot, shape, site, args }: LiteralCall, { runtime, slots }: UnitHost): void {
  runtime.entry(slots[slot] as Value, shapeOf(shape), site)(site, ...valuesOf(args, slots));
}

function valuesOf(literals: readonly Literal[], slots: readonly (Value | undefined)[]): Value[] {
  return literals.map((literal) => {
    if (typeof literal !== "object") return literal;
    return "slot" in literal ? (slots[literal.slot] as Value) : new List(valuesOf(literal, slots));
  });
}
