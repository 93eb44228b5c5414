// Arithmetic on integers and floats.

import { fail } from "../errors.ts";
import { MAX_INT_BITS, spend } from "../limits.ts";
import { Float, intFromBigInt } from "../values/numbers.ts";
import type { BinaryOperator, Int } from "../values/object.ts";

const LARGE = 1n << 1024n;

export function intArithmetic(operator: BinaryOperator, a: Int, b: Int): Int | Float | undefined {
  if (operator === "/") return floatArithmetic(operator, Number(a), Number(b));
  if (b === 0 && (operator === "//" || operator === "%")) fail("division by zero");
  if (operator === "<<" || operator === ">>") {
    if (b < 0) fail("cannot shift by a negative count");
    if (a === 0) return 0;
    if (operator === "<<" && b > MAX_INT_BITS) failTooLarge();
  }
  const result = bigArithmetic(operator, BigInt(a), BigInt(b));
  if (result > LARGE || result < -LARGE) {
    spend(MAX_INT_BITS / 64);
    if (BigInt.asIntN(MAX_INT_BITS, result) !== result) failTooLarge();
  }
  return intFromBigInt(result);
}

function failTooLarge(): never {
  return fail(`an integer may have at most ${MAX_INT_BITS} bits`);
}

function bigArithmetic(operator: Exclude<BinaryOperator, "/">, a: bigint, b: bigint): bigint {
  switch (operator) {
    case "+":
      return a + b;
    case "-":
      return a - b;
    case "*":
      return a * b;
    case "//":
      return (a - bigArithmetic("%", a, b)) / b;
    case "%":
      return ((a % b) + b) % b;
    case "&":
      return a & b;
    case "|":
      return a | b;
    case "^":
      return a ^ b;
    case "<<":
      return a << b;
    case ">>":
      return a >> b;
  }
}

export function floatArithmetic(operator: BinaryOperator, a: number, b: number): Float | undefined {
  if (b === 0 && (operator === "/" || operator === "//" || operator === "%")) fail("division by zero");
  switch (operator) {
    case "+":
      return new Float(a + b);
    case "-":
      return new Float(a - b);
    case "*":
      return new Float(a * b);
    case "/":
      return new Float(a / b);
    case "//":
      return new Float(Math.floor(a / b));
    case "%":
      return new Float(floorRemainder(a, b) + 0);
    default:
      return undefined;
  }
}

/** Takes the sign of the divisor. */
export function floorRemainder(a: number, b: number): number {
  const remainder = a % b;
  return remainder !== 0 && remainder < 0 !== b < 0 ? remainder + b : remainder;
}
