// Indexing, slicing, unpacking and looping, for generated code.

import { at, lock, locks, unlockTo } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { checkCollectionLength, MAX_COLLECTION_LENGTH } from "../limits.ts";
import { Dict } from "../values/dict.ts";
import { KeyTable } from "../values/key-table.ts";
import { elementsOf, isInt, isObject, typeName, type Value } from "../values/object.ts";
import { Range } from "../values/range.ts";
import { briefRepr } from "../values/repr.ts";
import { checkIndex, List, Sequence, sliceArray, Tuple } from "../values/sequences.ts";
import { codePointLength, isNarrow } from "../values/text.ts";

export function lengthOf(value: Value, site?: number): number {
  if (value instanceof List) return value.items.length;
  return otherLength(value, site);
}

function otherLength(value: Value, site: number | undefined): number {
  if (value instanceof Dict) return value.size;
  if (typeof value === "string") return codePointLength(value);
  if (site !== undefined) at(site);
  return isObject(value) && value.length
    ? value.length()
    : fail(`a value of type \`${typeName(value)}\` has no length`);
}

export function index(object: Value, key: Value, site: number): Value {
  at(site);
  return object instanceof Dict ? object.index(key) : indexOther(object, key);
}

/** `index` for any operands, and fast for a sequence. */
export function indexByInt(object: Value, key: Value, site: number): Value {
  if (typeof key === "number" && object instanceof Sequence) {
    const position = key < 0 ? key + object.items.length : key;
    if (position >= 0 && position < object.items.length) return object.items[position];
  }
  return index(object, key, site);
}

function indexOther(object: Value, key: Value): Value {
  if (object instanceof List) return object.index(key);
  if (typeof object === "string") {
    const end = key === 0 || key === -1 ? object.at(key) : undefined;
    if (end !== undefined && isNarrow(end)) return end;
    const characters = isNarrow(object) ? object : [...object];
    return characters[checkIndex(key, characters.length, object)];
  }
  if (isObject(object) && object.index) return object.index(key);
  return fail(`a value of type \`${typeName(object)}\` cannot be indexed`);
}

/** The value comes first, since it is evaluated first. */
export function setIndex(value: Value, object: Value, key: Value, site: number): void {
  at(site);
  if (object instanceof Dict) object.set(key, value);
  else setOther(object, key, value);
}

function setOther(object: Value, key: Value, value: Value): void {
  if (isObject(object) && object.setIndex) object.setIndex(key, value);
  else fail(`cannot assign to an element of a value of type \`${typeName(object)}\``);
}

export function slice(object: Value, from: Value, to: Value, stride: Value, site: number): Value {
  // JavaScript counts and clamps such bounds as Starlark does.
  if (stride === null && (from === null || typeof from === "number") && (to === null || typeof to === "number")) {
    if (typeof object === "string" && isNarrow(object)) return object.slice(from ?? 0, to ?? object.length);
    if (object instanceof List) return new List(object.items.slice(from ?? 0, to ?? object.items.length));
  }
  return sliceOther(object, from, to, stride, site);
}

function sliceOther(object: Value, from: Value, to: Value, stride: Value, site: number): Value {
  at(site);
  const step = sliceBound(stride) ?? 1;
  if (step === 0) fail("the step of a slice cannot be zero");
  if (typeof object === "string") {
    const characters = [...object];
    const start = clampBound(from, characters.length, step, true);
    return sliceArray(characters, start, clampBound(to, characters.length, step, false), step).join("");
  }
  if (!isObject(object) || !object.slice) return fail(`a value of type \`${typeName(object)}\` cannot be sliced`);
  const length = lengthOf(object);
  return object.slice(clampBound(from, length, step, true), clampBound(to, length, step, false), step);
}

function sliceBound(bound: Value): number | undefined {
  if (isInt(bound)) return Number(bound);
  return bound === null ? undefined : fail(`a bound of a slice must be an \`int\` or None, not \`${typeName(bound)}\``);
}

/** A bound of a slice as a position. Going backwards, -1 is before the first element. */
export function clampBound(bound: Value, length: number, step: number, isStart: boolean): number {
  const lowest = step > 0 ? 0 : -1;
  const highest = length + lowest;
  const given = sliceBound(bound);
  if (given === undefined) return isStart === step > 0 ? lowest : highest;
  return Math.max(lowest, Math.min(highest, given < 0 ? given + length : given));
}

/** The elements of `value`, of which there must be `count`. Assigning them cannot change the array. */
export function unpack(value: Value, count: number, site: number): readonly Value[] {
  if (value instanceof Tuple && value.items.length === count) return value.items;
  return unpackOther(value, count, site);
}

function unpackOther(value: Value, count: number, site: number): readonly Value[] {
  at(site);
  const items = elementsOf(value);
  if (items.length !== count) {
    fail(`too ${items.length > count ? "many" : "few"} values to unpack: expected ${count}, but got ${items.length}`);
  }
  return items.slice();
}

/** A dict display, from its keys and values in turn. */
export function makeDict(parts: readonly Value[], site: number): Dict {
  at(site);
  const dict = new Dict();
  for (let next = 0; next < parts.length; next += 2) {
    dict.set(parts[next], parts[next + 1]);
    if (dict.size <= next / 2) fail(`the key \`${briefRepr(parts[next])}\` appears twice in this dict`);
  }
  return dict;
}

export function putEntry(dict: Dict, key: Value, value: Value, site: number): void {
  at(site);
  dict.set(key, value);
}

/** Locks a collection until `unlockTo`, and returns its elements; `undefined` for a range, which the loop counts. */
export function beginLoop(iterable: Value, site?: number): readonly Value[] | undefined {
  if (iterable instanceof List) {
    if (!iterable.frozen) lock(iterable);
    return iterable.items;
  }
  return beginOtherLoop(iterable, site);
}

function beginOtherLoop(iterable: Value, site: number | undefined): readonly Value[] | undefined {
  if (iterable instanceof Range) return undefined;
  if (iterable instanceof KeyTable) {
    if (!iterable.frozen) lock(iterable);
    return iterable.keys();
  }
  if (site !== undefined) at(site);
  return elementsOf(iterable);
}

/** The same, with a lock that lasts until `endSuspendableLoop`. */
export function beginSuspendableLoop(iterable: Value, site?: number): readonly Value[] | undefined {
  const { count } = locks;
  const items = beginLoop(iterable, site);
  unlockTo(count);
  if (iterable instanceof List || iterable instanceof KeyTable) iterable.loops++;
  return items;
}

export function endSuspendableLoop(iterable: Value): void {
  if (iterable instanceof List || iterable instanceof KeyTable) iterable.loops--;
}

/** Adds an element to the result of a list comprehension. */
export function collect(items: Value[], item: Value, site: number): void {
  items[items.length] = item;
  if (items.length <= MAX_COLLECTION_LENGTH) return;
  at(site);
  checkCollectionLength(items.length);
}
