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

export function formatFloat(value: number): string {
  if (!Number.isFinite(value)) return formatNonFinite(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const magnitude = Math.abs(value);
  if (magnitude >= 1e16 || magnitude < 1e-4) return padExponent(value.toExponential());
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

export function formatNonFinite(value: number): string {
  if (Number.isNaN(value)) return "nan";
  return value > 0 ? "+inf" : "-inf";
}

/** Starlark writes at least two digits of an exponent. */
export function padExponent(text: string): string {
  return text.replace(/e([+-])(\d)$/, "e$10$2");
}
