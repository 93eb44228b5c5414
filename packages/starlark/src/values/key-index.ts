// Finds the position of a key among those of a large dict or set.

import { workOnText } from "../limits.ts";
import { equals, hashObject } from "./equality.ts";
import { Float, intFromDouble } from "./numbers.ts";
import { isObject, type StarlarkObject, type Value } from "./object.ts";

type Keys = readonly (Value | undefined)[];

const MIN_CAPACITY = 64;
const GROWTH = 4;
const NO_CELLS: number[] = [];
/** Copying one of these is quicker than filling an array, and much quicker than making a typed one. */
const blanks: number[][] = [];
const MAX_BLANK_BITS = 12;

// Each position has three cells. The first two are about the object there, and the third belongs to a bucket.
const CELLS = 3;
const HASH = 0;
/** The position of the next object in the same bucket, plus one. Zero ends the chain. */
const NEXT = 1;
/** As `NEXT`, for the bucket's first object. */
const HEAD = 2;

/**
 * Primitives are in a `Map`, since V8 keeps the hash of a string. Objects are chained by their own hashes in one
 * array, so adding one allocates nothing, and growing does not look at them again.
 */
export class KeyIndex {
  /** Every key before this position was removed. */
  first = 0;
  private primitives: Map<Value, number> | undefined = undefined;
  private cells = NO_CELLS;
  /** Turns a scrambled hash into a bucket. */
  private shift = 0;

  /** `keys` are distinct. `expected` is how many there may come to be, and `hashes` is from `lastingHashes`. */
  constructor(keys: readonly Value[], expected: number, hashes: Int32Array | undefined) {
    if (hashes) {
      this.grow(expected);
      for (let at = 0; at < hashes.length; at++) this.link(hashes[at], at);
      return;
    }
    for (let at = 0; at < keys.length; at++) {
      const key = primitiveForm(keys[at]);
      if (isObject(key)) {
        if (this.cells === NO_CELLS) this.grow(expected);
        this.link(hashObject(key), at);
      } else this.addPrimitive(key, at);
    }
  }

  /** -1 if it is not there. */
  findString(key: string): number {
    return this.primitives?.get(workOnText(key)) ?? -1;
  }

  addPrimitive(key: Value, position: number): void {
    this.primitives ??= new Map();
    this.primitives.set(key, position);
  }

  find(key: Value, keys: Keys): number {
    const plain = primitiveForm(key);
    return isObject(plain) ? this.findObject(plain, hashObject(plain), keys) : (this.primitives?.get(plain) ?? -1);
  }

  /** As `find`, but a key that is not there is noted at the end of `keys`, where the caller must put it. */
  findOrAdd(key: Value, keys: Keys): number {
    const plain = primitiveForm(key);
    if (isObject(plain)) return this.findOrAddObject(plain, hashObject(plain), keys);
    const at = this.primitives?.get(plain) ?? -1;
    if (at < 0) this.addPrimitive(plain, keys.length);
    return at;
  }

  findOrAddObject(key: StarlarkObject, code: number, keys: Keys): number {
    const at = this.findObject(key, code, keys);
    if (at >= 0) return at;
    if (keys.length * CELLS >= this.cells.length) this.grow(keys.length * GROWTH);
    this.link(code, keys.length);
    return -1;
  }

  remove(key: Value, position: number): void {
    const plain = primitiveForm(key);
    if (!isObject(plain)) {
      this.primitives?.delete(plain);
      return;
    }
    const { cells } = this;
    let cell = this.headOf(cells[position * CELLS + HASH]);
    while (cells[cell] !== position + 1) cell = (cells[cell] - 1) * CELLS + NEXT;
    cells[cell] = cells[position * CELLS + NEXT];
  }

  private findObject(key: StarlarkObject, code: number, keys: Keys): number {
    const { cells } = this;
    if (cells === NO_CELLS) return -1;
    for (let at = cells[this.headOf(code)] - 1; at >= 0; at = cells[at * CELLS + NEXT] - 1) {
      if (cells[at * CELLS + HASH] !== code) continue;
      const known = keys[at] as StarlarkObject;
      if (known === key || equals(known, key)) return at;
    }
    return -1;
  }

  /** Multiplying by 2³² / φ spreads hashes that differ only in a few bits. */
  private headOf(code: number): number {
    return (Math.imul(code, 0x9e3779b1 | 0) >>> this.shift) * CELLS + HEAD;
  }

  private link(code: number, position: number): void {
    const { cells } = this;
    const head = this.headOf(code);
    cells[position * CELLS + HASH] = code;
    cells[position * CELLS + NEXT] = cells[head];
    cells[head] = position + 1;
  }

  private grow(wanted: number): void {
    const old = this.cells;
    this.shift = Math.clz32(Math.max(wanted, MIN_CAPACITY) - 1);
    this.cells = blankCells(32 - this.shift);
    for (let head = HEAD; head < old.length; head += CELLS) {
      for (let at = old[head] - 1; at >= 0; at = old[at * CELLS + NEXT] - 1) this.link(old[at * CELLS + HASH], at);
    }
  }
}

function blankCells(bits: number): number[] {
  const blank = blanks[bits] ?? new Array(CELLS << bits).fill(0);
  if (bits > MAX_BLANK_BITS) return blank;
  blanks[bits] = blank;
  return blank.slice();
}

const MIN_KEYS_WITH_HASHES = 32;
const hashesOfKeys = new WeakMap<readonly Value[], Int32Array | null>();

/**
 * Caches the hashes of a large, immutable array of object keys. Rules merge their dependencies' tables repeatedly, and
 * with these a merge need not load each key from memory.
 */
export function lastingHashes(keys: readonly Value[]): Int32Array | undefined {
  if (keys.length < MIN_KEYS_WITH_HASHES || !isObject(keys[0])) return undefined;
  const known = hashesOfKeys.get(keys);
  if (known !== undefined) return known ?? undefined;
  const hashes = new Int32Array(keys.length);
  let at = 0;
  for (; at < keys.length; at++) {
    const key = primitiveForm(keys[at]);
    if (!isObject(key)) break;
    hashes[at] = hashObject(key);
  }
  hashesOfKeys.set(keys, at === keys.length ? hashes : null);
  return at === keys.length ? hashes : undefined;
}

/** `1.0` and `1` are the same key. */
function primitiveForm(key: Value): Value {
  return key instanceof Float && Number.isInteger(key.value) ? intFromDouble(key.value) : key;
}
