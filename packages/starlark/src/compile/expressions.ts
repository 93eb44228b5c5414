// Generates the JavaScript of expressions. Each result can stand as an argument or an operand as it is.

import {
  type Binding,
  type DictDisplay,
  type Dot,
  type Expression,
  isStringLiteral,
  type Name,
} from "../syntax/ast.ts";
import { NativeType } from "../types/native-type.ts";
import { Bytes } from "../values/bytes.ts";
import { Float } from "../values/numbers.ts";
import { ELLIPSIS, isObject, propertyNames, type Value } from "../values/object.ts";
import { generateCall } from "./calls.ts";
import { generateFunction } from "./functions.ts";
import { generateConcatenation } from "./intrinsics.ts";
import { generateComprehension } from "./loops.ts";
import { equalsOnlyItself, generateBinary, generateCondition, generateUnary } from "./operators.ts";
import { attributeSite, generateAll, stringLiteral, type Unit } from "./unit.ts";

/** A longer string, such as a docstring, is passed as a constant instead of being escaped into the code. */
const MAX_WRITTEN_LENGTH = 80;

export function generateExpression(unit: Unit, node: Expression): string {
  switch (node.kind) {
    case "literal":
      return generateValue(unit, node.value);
    case "name":
      return generateName(unit, node);
    case "call": {
      const known = unit.knownValue(node);
      return known === undefined ? generateCall(unit, node) : generateValue(unit, known);
    }
    case "list":
      return unit.call("newList", `[${generateAll(unit, node.items)}]`);
    case "tuple": {
      const tuple = unit.call("newTuple", `[${generateAll(unit, node.items)}]`);
      return node.items.every(({ kind }) => kind === "literal") ? unit.hoist(tuple) : tuple;
    }
    case "dict":
      return generateDict(unit, node);
    case "dot": {
      const known = unit.knownValue(node);
      if (known !== undefined) return generateValue(unit, known);
      return generateAttribute(unit, node);
    }
    case "index":
      return unit.call(
        isLikelyInt(node.key) ? "indexByInt" : "index",
        generateAll(unit, [node.object, node.key]),
        node.site,
      );
    case "slice": {
      const bounds = node.bounds.map((bound) => (bound ? generateExpression(unit, bound) : "null"));
      return unit.call("slice", generateExpression(unit, node.object), ...bounds, node.site);
    }
    case "unary":
      return generateUnary(unit, node);
    case "binary":
      return generateBinary(unit, node);
    case "conditional": {
      const condition = generateCondition(unit, node.condition);
      return `(${condition}?${generateExpression(unit, node.whenTrue)}:${generateExpression(unit, node.whenFalse)})`;
    }
    case "fstring":
      return generateConcatenation(unit, node.parts, node.site);
    case "comprehension":
      return generateComprehension(unit, node);
    case "function":
      return generateFunction(unit, node);
  }
}

function isLikelyInt(node: Expression): boolean {
  if (node.kind === "literal") return typeof node.value === "number";
  return node.kind === "unary" || (node.kind === "binary" && ["-", "*", "//", "%"].includes(node.operator));
}

function generateValue(unit: Unit, value: Value): string {
  if (typeof value === "string")
    return unit.isStored || value.length <= MAX_WRITTEN_LENGTH ? stringLiteral(value) : unit.constant(value);
  if (!isObject(value)) return typeof value === "bigint" ? `(${value}n)` : `(${value})`;
  if (value instanceof Bytes) return unit.hoist(`new ${unit.use("Bytes")}(${stringLiteral(value.latin1)})`);
  if (value instanceof Float && value.value > 0) return unit.hoist(`new ${unit.use("Float")}(${value.value})`);
  if (value instanceof Float && Object.is(value.value, 0)) return unit.hoist(`new ${unit.use("Float")}(0)`);
  return value === ELLIPSIS ? unit.use("ELLIPSIS") : unit.constant(value);
}

function generateName(unit: Unit, node: Name): string {
  const known = unit.knownValue(node);
  if (known !== undefined) return generateValue(unit, known);
  const binding = node.binding as Binding;
  const variable = binding.scope === "local" ? unit.variable(binding) : `G[${binding.index}]`;
  if (node.assigned) return variable;
  return `(${variable}!==undefined?${variable}:${unit.call("unassigned", stringLiteral(node.name), node.site)})`;
}

function generateAttribute(unit: Unit, node: Dot): string {
  const object = generateExpression(unit, node.object);
  const type = unit.types.of(node.object);
  const position = type?.recordFields?.names.indexOf(node.name) ?? -1;
  if (position >= 0) return `${object}.values[${position}]`;
  const declared = type instanceof NativeType && type.mark?.isOnAll ? type.properties.get(node.name) : undefined;
  if (declared)
    return `(t=${object},${unit.use("state")}.site=${node.site},${unit.constant(declared.get)}(t,state.thread))`;
  const cache = attributeSite(unit, node);
  if (unit.isStored) return unit.call("attribute", object, cache);
  const field = `t?.names===${cache}.fields?t.values[${cache}.position]:`;
  const property = propertyNames.has(node.name)
    ? `t?.type===${cache}.owner?(${unit.use("state")}.site=${node.site},${cache}.get(t,state.thread)):`
    : "";
  return `(t=${object},${field}${property}${unit.call("attribute", "t", cache)})`;
}

export function hasDistinctStringKeys({ keys }: DictDisplay): boolean {
  return keys.every(isStringLiteral) && new Set(keys.map(({ value }) => value)).size === keys.length;
}

function hasDistinctConstantKeys(unit: Unit, { keys }: DictDisplay): boolean {
  const isConstant = (key: Expression): boolean =>
    equalsOnlyItself(unit, key) || typeof unit.knownValue(key) === "string";
  return keys.every(isConstant) && new Set(keys.map((key) => unit.knownValue(key))).size === keys.length;
}

function generateDict(unit: Unit, node: DictDisplay): string {
  const { keys, values, site } = node;
  if (keys.length === 0) return unit.call("newDict");
  if (hasDistinctStringKeys(node) || hasDistinctConstantKeys(unit, node)) {
    return unit.call("newDict", unit.hoist(`[${generateAll(unit, keys)}]`), `[${generateAll(unit, values)}]`);
  }
  const parts = keys.flatMap((key, at) => [key, values[at]]);
  return unit.call("makeDict", `[${generateAll(unit, parts)}]`, site);
}
