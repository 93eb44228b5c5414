// Floats, and the conversions that keep integers in their one canonical form.

import { fail } from "../errors.ts";
import { type Int, StarlarkObject, type TypeInfo, typeInfo, type Value } from "./object.ts";

export const FLOAT_INFO: TypeInfo = typeInfo("float");

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

export class Float extends StarlarkObject {
  declare readonly value: number;

  constructor(value: number) {
    super();
    this.value = value;
  }

  get type(): TypeInfo {
    return FLOAT_INFO;
  }

  override truth(): boolean {
    return this.value !== 0;
  }

  override repr(): string {
    return formatFloat(this.value);
  }
}

export function intFromBigInt(value: bigint): Int {
  return value >= -MAX_SAFE && value <= MAX_SAFE ? Number(value) : value;
}

/** Rounds towards zero. */
export function intFromDouble(value: number): Int {
  if (!Number.isFinite(value)) fail(`cannot convert ${formatFloat(value)} to an integer`);
  const whole = Math.trunc(value) + 0;
  return Number.isSafeInteger(whole) ? whole : BigInt(whole);
}

/** The double nearest to an int or a float; `undefined` for other values. */
export function asDouble(value: Value): number | undefined {
  if (typeof value === "number") return value;
  if (value instanceof Float) return value.value;
  return typeof value === "bigint" ? Number(value) : undefined;
}

/** As `%g` and `str` write it: from a million up and under 0.00001, with an exponent and at most seven digits. */
export function formatFloat(value: number): string {
  if (!Number.isFinite(value)) return formatNonFinite(value);
  const magnitude = Math.abs(value);
  if (magnitude >= 1e6 || (magnitude < 1e-5 && value !== 0)) return formatScientific(value).replace(/\.?0*e/, "e");
  return signOf(value) + (Number.isInteger(value) ? `${magnitude}.0` : magnitude);
}

export function formatScientific(value: number): string {
  if (!Number.isFinite(value)) return formatNonFinite(value);
  const digits = Math.abs(value).toExponential(6);
  return signOf(value) + digits.replace(/(?<=e[+-])\d$/, "0$&");
}

export function formatFixed(value: number): string {
  if (!Number.isFinite(value)) return formatNonFinite(value);
  const magnitude = Math.abs(value);
  return signOf(value) + (magnitude < 1e21 ? magnitude.toFixed(6) : `${BigInt(magnitude)}.000000`);
}

function signOf(value: number): string {
  return value < 0 || Object.is(value, -0) ? "-" : "";
}

function formatNonFinite(value: number): string {
  if (Number.isNaN(value)) return "nan";
  return value > 0 ? "+inf" : "-inf";
}
