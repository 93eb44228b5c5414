// Equality, order and hashing of any two values.

import { fail } from "../errors.ts";
import { LARGE_SIZE, spend, workOnText } from "../limits.ts";
import { Float } from "./numbers.ts";
import { holdsValues, isInt, isObject, type StarlarkObject, typeName, type Value } from "./object.ts";
import { compareStrings } from "./text.ts";
import { countParts, descend } from "./walk.ts";

export function equals(a: Value, b: Value): boolean {
  if (typeof a === "string") workOnText(a);
  if (a === b) return true;
  if (typeof a !== "object" && typeof b !== "object") return false;
  if (typeof b === "string") return equalsString(a, b);
  if (typeof a === "string") return equalsString(b, a);
  if (a === null || b === null) return false;
  if (a instanceof Float || b instanceof Float) return compareNumbers(a, b) === 0;
  if (!isObject(a) || !isObject(b) || a.equals === undefined) return false;
  return holdsValues(a) ? descend(objectsEqual, a, b) : a.equals(b);
}

export function equalsString(value: Value, text: string): boolean {
  return typeof value === "string" ? value === text : isObject(value) && value.equalsString?.(text) === true;
}

function objectsEqual(a: StarlarkObject, b: StarlarkObject): boolean {
  return a.equals?.(b) === true;
}

export function allEqual(a: readonly Value[], b: readonly Value[]): boolean {
  if (a.length !== b.length) return false;
  countParts(a.length);
  for (let at = 0; at < a.length; at++) if (!equals(a[at], b[at])) return false;
  return true;
}

/** The first position of `item`, or -1. */
export function positionOf(items: readonly Value[], item: Value): number {
  spend(items.length);
  if (typeof item === "string" && item.length < LARGE_SIZE) {
    for (let at = 0; at < items.length; at++) if (equalsString(items[at], item)) return at;
    return -1;
  }
  for (let at = 0; at < items.length; at++) if (equals(items[at], item)) return at;
  return -1;
}

/** Negative, zero or positive. */
export function compare(a: Value, b: Value): number {
  if (typeof a === "string" && typeof b === "string") return compareStrings(workOnText(a), b);
  if (typeof a === "number" && typeof b === "number") return a - b;
  if (typeof a === "boolean" && typeof b === "boolean") return Number(a) - Number(b);
  const order = compareNumbers(a, b) ?? (isObject(a) && isObject(b) ? descend(compareObjects, a, b) : undefined);
  return order ?? fail(`cannot order values of types \`${typeName(a)}\` and \`${typeName(b)}\``);
}

function compareObjects(a: StarlarkObject, b: StarlarkObject): number | undefined {
  return a.compare?.(b);
}

export function compareAll(a: readonly Value[], b: readonly Value[]): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    countParts(1);
    const order = compare(a[at], b[at]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** NaN equals itself and is greater than every other number. */
function compareNumbers(a: Value, b: Value): number | undefined {
  const left = a instanceof Float ? a.value : isInt(a) ? a : undefined;
  const right = b instanceof Float ? b.value : isInt(b) ? b : undefined;
  if (left === undefined || right === undefined) return undefined;
  if (left < right) return -1;
  return left > right ? 1 : Number(Number.isNaN(left)) - Number(Number.isNaN(right));
}

/** A 32-bit hash; fails for a value that cannot be a dict key. */
export function hash(value: Value): number {
  if (typeof value === "string") return hashString(value);
  if (value === null || typeof value === "boolean") return value ? 1231 : 1237;
  if (typeof value !== "object") return hashDouble(Number(value));
  return hashObject(value);
}

export function hashObject(value: StarlarkObject): number {
  return value.hashCode || computeHash(value);
}

function computeHash(value: StarlarkObject): number {
  if (value instanceof Float) return hashDouble(value.value);
  const code = holdsValues(value) ? descend(callHash, value, undefined) : callHash(value);
  if (value.hashCode === 0) value.hashCode = code;
  return code;
}

function callHash(value: StarlarkObject): number {
  return value.hash ? value.hash() : fail(`a value of type \`${typeName(value)}\` is not hashable`);
}

function hashDouble(value: number): number {
  return (value | 0) === value ? value | 0 : hashString(String(value));
}

/** Java's `String.hashCode`, which the specification prescribes for `hash`. */
export function hashString(text: string): number {
  workOnText(text);
  let code = 0;
  for (let at = 0; at < text.length; at++) code = (Math.imul(code, 31) + text.charCodeAt(at)) | 0;
  return code;
}

export function hashAll(values: readonly Value[]): number {
  countParts(values.length);
  let code = values.length;
  for (let at = 0; at < values.length; at++) code = (Math.imul(code, 1000003) + hash(values[at])) | 0;
  return code;
}

/** `hashAll` of `values`, cached on `owner` unless one is a container, whose parts every walk has to count. */
export function hashParts(owner: StarlarkObject, values: readonly Value[]): number {
  const code = hashAll(values);
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (isObject(value) && holdsValues(value)) return code;
  }
  owner.hashCode = code;
  return code;
}

const identities = new WeakMap<object, number>();
let nextIdentity = 0;

/** A hash for an object that is equal only to itself. */
export function identityHash(object: object): number {
  let identity = identities.get(object);
  if (identity === undefined) {
    identity = nextIdentity++ | 0;
    identities.set(object, identity);
  }
  return identity;
}
