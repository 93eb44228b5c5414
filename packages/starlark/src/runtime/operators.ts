// The operators. Each takes its site last, and records it only when it leaves its fast path.

import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { checkStringLength, LARGE_SIZE, workOnText } from "../limits.ts";
import { toType, unionOf } from "../types/type.ts";
import { Dict } from "../values/dict.ts";
import { compare, equals } from "../values/equality.ts";
import { asDouble, Float, intFromBigInt } from "../values/numbers.ts";
import { type BinaryOperator, elementsOf, isInt, isObject, typeName, type Value } from "../values/object.ts";
import { concatArrays, List, Tuple } from "../values/sequences.ts";
import { StarlarkSet } from "../values/set.ts";
import { repeatString } from "../values/text.ts";
import { floatArithmetic, floorRemainder, intArithmetic } from "./arithmetic.ts";
import { formatPercent } from "./format.ts";

const MAX = Number.MAX_SAFE_INTEGER;

export function binary(operator: BinaryOperator, a: Value, b: Value, site: number): Value {
  at(site);
  let result = isObject(a) ? a.binary?.(operator, b, false) : undefined;
  if (result === undefined) result = primitiveBinary(operator, a, b);
  if (result === undefined && isObject(b)) result = b.binary?.(operator, a, true);
  if (result !== undefined) return result;
  if (operator === "|" && (isTypeObject(a) || isTypeObject(b))) return unionOf([toType(a), toType(b)]);
  return fail(`\`${operator}\` is not defined for \`${typeName(a)}\` and \`${typeName(b)}\``);
}

/** Whether `|` with this operand means a union of types. */
function isTypeObject(value: Value): boolean {
  return value === null || value instanceof Tuple || (isObject(value) && value.asType?.() !== undefined);
}

function primitiveBinary(operator: BinaryOperator, a: Value, b: Value): Value | undefined {
  if (isInt(a) && isInt(b)) return intArithmetic(operator, a, b);
  if (typeof a === "string") {
    if (operator === "%") return formatPercent(a, b);
    if (operator === "*" && isInt(b)) return repeatString(a, Number(b));
    if (operator !== "+" || typeof b !== "string") return undefined;
    checkStringLength(a.length + b.length);
    return a + b;
  }
  if (operator === "*" && isInt(a) && typeof b === "string") return repeatString(b, Number(a));
  const left = asDouble(a);
  const right = asDouble(b);
  return left === undefined || right === undefined ? undefined : floatArithmetic(operator, left, right);
}

export function add(a: Value, b: Value, site: number): Value {
  if (typeof a === "string") return addStrings(a, b, site);
  return typeof a === "number" ? addInts(a, b, site) : addLists(a, b, site);
}

// Each of these handles any operands, but is fast for one kind. Choosing one at compile time leaves V8 less to inline.

export function addStrings(a: Value, b: Value, site: number): Value {
  if (typeof a === "string" && typeof b === "string" && a.length + b.length < LARGE_SIZE) return a + b;
  return binary("+", a, b, site);
}

export function addInts(a: Value, b: Value, site: number): Value {
  if (typeof a === "number" && typeof b === "number") {
    const sum = a + b;
    if (sum <= MAX && sum >= -MAX) return sum;
  }
  return binary("+", a, b, site);
}

export function addLists(a: Value, b: Value, site: number): Value {
  if (!(a instanceof List && b instanceof List)) return binary("+", a, b, site);
  at(site);
  return new List(concatArrays(a.items, b.items));
}

export function subtract(a: Value, b: Value, site: number): Value {
  if (typeof a === "number" && typeof b === "number") {
    const difference = a - b;
    if (difference <= MAX && difference >= -MAX) return difference;
  }
  return binary("-", a, b, site);
}

export function multiply(a: Value, b: Value, site: number): Value {
  if (typeof a === "number" && typeof b === "number") {
    const product = a * b;
    if (product <= MAX && product >= -MAX) return product === 0 ? 0 : product;
  }
  return binary("*", a, b, site);
}

export function floorDivide(a: Value, b: Value, site: number): Value {
  if (typeof a !== "number" || typeof b !== "number" || a < 0 || b <= 0) return binary("//", a, b, site);
  return (a - (a % b)) / b;
}

export function modulo(a: Value, b: Value, site: number): Value {
  if (typeof a !== "number" || typeof b !== "number" || b === 0) return binary("%", a, b, site);
  return a >= 0 && b > 0 ? a % b : floorRemainder(a, b) + 0;
}

function isInt32(value: Value): value is number {
  return typeof value === "number" && (value | 0) === value;
}

export function bitAnd(a: Value, b: Value, site: number): Value {
  if (isInt32(b) && typeof a === "number" && (b >= 0 || isInt32(a))) return a & b;
  return binary("&", a, b, site);
}

export function bitOr(a: Value, b: Value, site: number): Value {
  return isInt32(a) && isInt32(b) ? a | b : binary("|", a, b, site);
}

export function bitXor(a: Value, b: Value, site: number): Value {
  return isInt32(a) && isInt32(b) ? a ^ b : binary("^", a, b, site);
}

export function shiftLeft(a: Value, b: Value, site: number): Value {
  return typeof a === "number" && isInt32(b) && b >= 0 && b < 31 ? multiply(a, 1 << b, site) : binary("<<", a, b, site);
}

export function shiftRight(a: Value, b: Value, site: number): Value {
  return isInt32(a) && isInt32(b) && b >= 0 && b < 32 ? a >> b : binary(">>", a, b, site);
}

/** `a += b`, which extends a list in place, unless `b` defines its own `list + b`. */
export function addInPlace(a: Value, b: Value, site: number): Value {
  return typeof a === "number" ? addInts(a, b, site) : addOtherInPlace(a, b, site);
}

function addOtherInPlace(a: Value, b: Value, site: number): Value {
  if (!(a instanceof List)) return add(a, b, site);
  at(site);
  const sum = isObject(b) && !(b instanceof List) ? b.binary?.("+", a, true) : undefined;
  if (sum !== undefined) return sum;
  a.extend(elementsOf(b));
  return a;
}

/** `a |= b`, which updates a dict or a set in place. */
export function bitOrInPlace(a: Value, b: Value, site: number): Value {
  at(site);
  if (a instanceof Dict && b instanceof Dict) a.update(b);
  else if (a instanceof StarlarkSet && b instanceof StarlarkSet) a.update(b);
  else return bitOr(a, b, site);
  return a;
}

export function unary(operator: "+" | "-" | "~", operand: Value, site: number): Value {
  if (operator === "+" && asDouble(operand) !== undefined) return operand;
  if (operator === "-" && typeof operand === "number") return 0 - operand;
  if (operator === "-" && operand instanceof Float) return new Float(-operand.value);
  if (isInt(operand)) return intFromBigInt(operator === "-" ? -BigInt(operand) : ~BigInt(operand));
  at(site);
  return fail(`unary \`${operator}\` is not defined for \`${typeName(operand)}\``);
}

/** The `typeof` tests let V8 inline each comparison for one kind of operand. */
export function equal(a: Value, b: Value, site: number): boolean {
  if (typeof a === "number" && typeof b === "number") return a === b;
  if (typeof a === "string" && typeof b === "string" && a.length < LARGE_SIZE) return a === b;
  at(site);
  return equals(a, b);
}

export function order(a: Value, b: Value, site: number): number {
  if (typeof a === "number" && typeof b === "number") return a < b ? -1 : a > b ? 1 : 0;
  at(site);
  return compare(a, b);
}

export function isIn(item: Value, container: Value, site: number): boolean {
  at(site);
  return container instanceof Dict ? container.has(item) : isInOther(item, container);
}

function isInOther(item: Value, container: Value): boolean {
  if (container instanceof List) return container.contains(item);
  if (isObject(container) && container.contains) return container.contains(item);
  if (typeof container === "string" && typeof item === "string") return workOnText(container).includes(item);
  return fail(`\`in\` is not defined for \`${typeName(item)}\` and \`${typeName(container)}\``);
}
