// Generates the JavaScript of operators and conditions.

import { EnumValue } from "../library/enum.ts";
import type { RuntimeName } from "../runtime/runtime.ts";
import { type Binary, type Expression, isStringLiteral, type Unary } from "../syntax/ast.ts";
import type { BinaryOperator } from "../values/object.ts";
import { generatePercent, likelyAddition } from "./intrinsics.ts";
import type { Unit } from "./unit.ts";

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

/** A JavaScript boolean: the truth of the expression. */
export function generateCondition(unit: Unit, node: Expression): string {
  if (node.kind === "binary" && (node.operator === "and" || node.operator === "or")) {
    const operator = node.operator === "and" ? "&&" : "||";
    return `(${chainOf(node)
      .map((operand) => generateCondition(unit, operand))
      .join(operator)})`;
  }
  const code = unit.expression(node);
  const isComparison = node.kind === "binary" && node.operator !== "/" && !(node.operator in OPERATORS);
  return isComparison || (node.kind === "unary" && node.operator === "not") ? code : generateTruth(unit, code);
}

/** Leaves the value in `t`. Most conditions are booleans or None, which need no call. */
function generateTruth(unit: Unit, code: string): string {
  return `((t=${code})===true||t!==false&&t!==null&&${unit.call("truth", "t")})`;
}

export function generateUnary(unit: Unit, { operator, operand, site }: Unary): string {
  if (operator === "not") return `(!${generateCondition(unit, operand)})`;
  if (operator === "-" && operand.kind === "literal" && typeof operand.value === "number")
    return `(${0 - operand.value})`;
  return unit.call("unary", `"${operator}"`, unit.expression(operand), site);
}

/** The operands of `a or b or c`. Nested code for a long chain would overflow V8's parser. */
function chainOf(node: Binary): Expression[] {
  const operands: Expression[] = [];
  let rest: Expression = node;
  for (; rest.kind === "binary" && rest.operator === node.operator; rest = rest.left) operands.push(rest.right);
  return [rest, ...operands.reverse()];
}

function generateLogical(unit: Unit, node: Binary): string {
  const operands = chainOf(node).map((operand) => unit.expression(operand));
  const last = operands.pop();
  const tests = operands.map((operand) => generateTruth(unit, operand));
  return node.operator === "and" ? `(${tests.join("&&")}?${last}:t)` : `(${tests.join("||")}?t:${last})`;
}

export function generateBinary(unit: Unit, node: Binary): string {
  const { operator, site } = node;
  if (operator === "and" || operator === "or") return generateLogical(unit, node);
  const formatted = operator === "%" ? generatePercent(unit, node) : undefined;
  if (formatted) return formatted;
  const left = unit.expression(node.left);
  const right = unit.expression(node.right);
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
export function equalsOnlyItself(unit: Unit, node: Expression): boolean {
  const value = unit.knownValue(node);
  return value === null || typeof value === "boolean" || value instanceof EnumValue;
}
