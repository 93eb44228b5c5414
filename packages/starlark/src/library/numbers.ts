// `int`, `float`, `abs` and `range`.

import { builtin } from "../calls/builtin.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { MAX_INT_BITS } from "../limits.ts";
import { NativeType } from "../types/native-type.ts";
import { floatType, intType, t } from "../types/standard.ts";
import { Float, intFromBigInt, intFromDouble } from "../values/numbers.ts";
import type { Int } from "../values/object.ts";
import { RANGE_INFO, Range } from "../values/range.ts";
import { briefRepr } from "../values/repr.ts";

const PREFIX_BASES = new Map([
  ["0b", 2],
  ["0o", 8],
  ["0x", 16],
]);
/** This many digits fit a safe integer in any base. */
const DIGITS_PER_CHUNK = 10;

const convertible = p.positional(t.union(t.string, t.bool, t.bigInt, t.float));

function parseInteger(text: string, requestedBase: number): Int {
  if (requestedBase !== 0 && (requestedBase < 2 || requestedBase > 36))
    fail(`the base must be 0, or from 2 to 36, not ${requestedBase}`);
  let digits = text.replace(/^[+-]|(?<=\w)_/g, "").toLowerCase();
  const prefixBase = PREFIX_BASES.get(digits.slice(0, 2));
  const base = requestedBase || prefixBase || 10;
  if (prefixBase === base) digits = digits.slice(2);
  if (digits.length * Math.log2(base) > MAX_INT_BITS) fail(`an integer may have at most ${MAX_INT_BITS} bits`);
  if (
    !/^[+-]?[\da-zA-Z]\w*$/.test(text) ||
    digits === "" ||
    [...digits].some((digit) => Number.parseInt(digit, 36) >= base)
  ) {
    fail(`${briefRepr(text)} is not an integer in base ${base}`);
  }
  const isNegative = text.startsWith("-");
  if (digits.length <= DIGITS_PER_CHUNK)
    return isNegative ? 0 - Number.parseInt(digits, base) : Number.parseInt(digits, base);
  const magnitude = parseDigits(digits, base);
  return intFromBigInt(isNegative ? -magnitude : magnitude);
}

function parseDigits(digits: string, base: number): bigint {
  if (digits.length <= DIGITS_PER_CHUNK) return BigInt(Number.parseInt(digits, base));
  const half = digits.length >> 1;
  return (
    parseDigits(digits.slice(0, -half), base) * BigInt(base) ** BigInt(half) + parseDigits(digits.slice(-half), base)
  );
}

function parseFloatText(text: string): number {
  if (/^[+-]?nan$/i.test(text)) return Number.NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) fail(`${briefRepr(text)} is not a number`);
  return Number.isFinite(Number(text)) ? Number(text) : fail(`${briefRepr(text)} is too large for a float`);
}

intType.callable(
  {
    doc: "`x` as an integer. A float is rounded towards zero. Without a `base`, a string's prefix decides it.",
    params: { x: convertible.default(0), base: p.either(t.int).optional() },
  },
  ({ x, base }) => {
    if (typeof x === "string") return parseInteger(x, base ?? 0);
    if (base !== undefined) fail("`int` takes a base only with a string");
    return x instanceof Float ? intFromDouble(x.value) : typeof x === "boolean" ? Number(x) : x;
  },
);

floatType.callable({ doc: "`x` as a float.", params: { x: convertible.default(0) } }, ({ x }) =>
  x instanceof Float ? x : new Float(typeof x === "string" ? parseFloatText(x) : Number(x)),
);

const rangeType = new NativeType({
  name: "range",
  doc: "An immutable sequence of evenly spaced integers.",
  info: RANGE_INFO,
}).callable(
  {
    doc: "From `start` up to, but without, `stop`. A single argument is `stop`, and the range starts at 0.",
    params: { start: p.positional(t.int), stop: p.positional(t.int).optional(), step: p.positional(t.int).default(1) },
  },
  ({ start, stop, step }) => {
    if (step === 0) fail("the step of a range cannot be zero");
    if (stop === undefined) return new Range(0, start, 1);
    return Number.isSafeInteger(stop - start) ? new Range(start, stop, step) : fail("this range is too wide");
  },
);

const number = t.union(t.bigInt, t.float);

export const numberFunctions: readonly Member[] = [
  intType,
  floatType,
  rangeType,
  builtin(
    { name: "abs", doc: "The absolute value of a number.", params: { x: p.positional(number) }, returns: number },
    ({ x }) => (x instanceof Float ? new Float(Math.abs(x.value)) : x < 0 ? -x : x),
  ),
];
