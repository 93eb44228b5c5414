// Generates the JavaScript of expressions. Each result can stand as an argument or an operand as it is.

import { EnumValue } from "../library/enum.ts";
import type { RuntimeName } from "../runtime/index.ts";
import type { Binary, Binding, DictDisplay, Dot, Expression, Interpolation, Name, Unary } from "../syntax/ast.ts";
import { isStringLiteral } from "../syntax/ast.ts";
import { NativeType } from "../types/native-type.ts";
import { Bytes } from "../values/bytes.ts";
import { ELLIPSIS } from "../values/ellipsis.ts";
import { Float } from "../values/numbers.ts";
import { type BinaryOperator, isObject, propertyNames, type Value } from "../values/object.ts";
import { generateCall } from "./calls.ts";
import { generateFunction } from "./functions.ts";
import { generatePercent, likelyAddition } from "./intrinsics.ts";
import { generateComprehension } from "./loops.ts";
import { stringLiteral, type Unit } from "./unit.ts";

const OPERATORS: Readonly<Record<Exclude<BinaryOperator, "/">, RuntimeName>> = {
  "+": "add",
  "-": "subtract",
  "*": "multiply",
  "//": "floorDivide",
  "%": "modulo",
  "&": "bitAnd",
  "|": "bitOr",
  "^": "bitXor",
  "<<": "shiftLeft",
  ">>": "shiftRight",
};

/** A longer string, such as documentation, is not worth escaping for V8 to read. */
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

/** Separated by commas. */
export function generateAll(unit: Unit, nodes: readonly Expression[]): string {
  let code = "";
  for (let at = 0; at < nodes.length; at++) code += (at > 0 ? "," : "") + generateExpression(unit, nodes[at]);
  return code;
}

/** A JavaScript boolean: the truth of the expression. */
export function generateCondition(unit: Unit, node: Expression): string {
  if (node.kind === "binary" && (node.operator === "and" || node.operator === "or")) {
    const operator = node.operator === "and" ? "&&" : "||";
    return `(${chainOf(node)
      .map((operand) => generateCondition(unit, operand))
      .join(operator)})`;
  }
  const code = generateExpression(unit, node);
  const isComparison = node.kind === "binary" && node.operator !== "/" && !(node.operator in OPERATORS);
  return isComparison || (node.kind === "unary" && node.operator === "not") ? code : generateTruth(unit, code);
}

/** Leaves the value in `t`. Most conditions are booleans or None, which need no call. */
function generateTruth(unit: Unit, code: string): string {
  return `((t=${code})===true||t!==false&&t!==null&&${unit.call("truth", "t")})`;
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

export function attributeSite(unit: Unit, { name, site }: Pick<Dot, "name" | "site">): string {
  return unit.hoist(`new ${unit.use("AttributeSite")}(${stringLiteral(name)},${site})`);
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

export function generateConcatenation(unit: Unit, parts: readonly (string | Interpolation)[], site: number): string {
  const pieces = parts
    .filter((part) => part !== "")
    .map((part) =>
      typeof part === "string"
        ? stringLiteral(part)
        : part.conversion === "str"
          ? `(typeof(t=${generateExpression(unit, part.value)})==="string"?t:${unit.call("strAt", "t", site)})`
          : unit.call("reprAt", generateExpression(unit, part.value), site),
    );
  return `(${pieces.join("+") || '""'})`;
}

function generateUnary(unit: Unit, { operator, operand, site }: Unary): string {
  if (operator === "not") return `(!${generateCondition(unit, operand)})`;
  if (operator === "-" && operand.kind === "literal" && typeof operand.value === "number")
    return `(${0 - operand.value})`;
  return unit.call("unary", `"${operator}"`, generateExpression(unit, operand), site);
}

/** The operands of `a or b or c`. Nested code for a long chain would overflow V8's parser. */
function chainOf(node: Binary): Expression[] {
  const operands: Expression[] = [];
  let rest: Expression = node;
  for (; rest.kind === "binary" && rest.operator === node.operator; rest = rest.left) operands.push(rest.right);
  return [rest, ...operands.reverse()];
}

function generateLogical(unit: Unit, node: Binary): string {
  const operands = chainOf(node).map((operand) => generateExpression(unit, operand));
  const last = operands.pop();
  const tests = operands.map((operand) => generateTruth(unit, operand));
  return node.operator === "and" ? `(${tests.join("&&")}?${last}:t)` : `(${tests.join("||")}?t:${last})`;
}

function generateBinary(unit: Unit, node: Binary): string {
  const { operator, site } = node;
  if (operator === "and" || operator === "or") return generateLogical(unit, node);
  const formatted = operator === "%" ? generatePercent(unit, node) : undefined;
  if (formatted) return formatted;
  const left = generateExpression(unit, node.left);
  const right = generateExpression(unit, node.right);
  switch (operator) {
    case "==":
    case "!=":
      if (equalsOnlyItself(unit, node.left) || equalsOnlyItself(unit, node.right))
        return `(${left}${operator}=${right})`;
      return `(${operator === "!=" ? "!" : ""}${
        isStringLiteral(node.right) ? unit.call("equalsString", left, right) : unit.call("equal", left, right, site)
      })`;
    case "<":
    case "<=":
    case ">":
    case ">=":
      return `(${unit.call("order", left, right, site)}${operator}0)`;
    case "in":
      return unit.call("isIn", left, right, site);
    case "not in":
      return `(!${unit.call("isIn", left, right, site)})`;
    case "+":
      return unit.call(likelyAddition(unit, node) ?? "add", left, right, site);
    default:
      return generateArithmetic(unit, operator, left, right, site);
  }
}

export function generateArithmetic(
  unit: Unit,
  operator: BinaryOperator,
  left: string,
  right: string,
  site: number,
): string {
  return operator === "/"
    ? unit.call("binary", '"/"', left, right, site)
    : unit.call(OPERATORS[operator], left, right, site);
}

/** An integer also equals a float, and a host's object may equal a string. */
function equalsOnlyItself(unit: Unit, node: Expression): boolean {
  const value = unit.knownValue(node);
  return value === null || typeof value === "boolean" || value instanceof EnumValue;
}
