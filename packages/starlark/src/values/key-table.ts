// The ordered hash table under dicts and sets. Most are small, so they are plain arrays until they grow.

import { checkCollectionLength, spend } from "../limits.ts";
import { equals, hashObject } from "./equality.ts";
import { KeyIndex, lastingHashes } from "./key-index.ts";
import { Float } from "./numbers.ts";
import { isObject, StarlarkObject, type Value, visitAll } from "./object.ts";

const MAX_SCANNED = 16;
/** When adding objects, which are slower to tell apart. */
const MAX_SCANNED_OBJECTS = 6;

function scanForOther(keys: readonly Value[], key: Value): number {
  if (isObject(key) && !(key instanceof Float)) return scanForObject(keys, key);
  for (let at = 0; at < keys.length; at++) {
    const known = keys[at];
    if (typeof known === "number" && typeof key === "number") {
      if (known === key) return at;
    } else if (typeof known !== "string" && equals(known, key)) return at;
  }
  return -1;
}

function scanForObject(keys: readonly Value[], key: StarlarkObject): number {
  const same = keys.indexOf(key);
  if (same >= 0) return same;
  const code = hashObject(key);
  if (key.equals === undefined) return -1;
  for (let at = 0; at < keys.length; at++) {
    const known = keys[at];
    if (isObject(known) && (known.hashCode || code) === code && equals(known, key)) return at;
  }
  return -1;
}

/** For short arrays, where `splice` is slow. */
export function removeAt(items: unknown[], position: number): void {
  for (let at = position + 1; at < items.length; at++) items[at - 1] = items[at];
  items.pop();
}

/** Subclasses set every field in their own constructor, where V8 sees a single shape. */
export abstract class KeyTable<K extends Value> extends StarlarkObject {
  /** In order of insertion. Only an indexed table has `undefined` where a key was removed, and never at its end. */
  declare protected keySlots: (K | undefined)[];
  /** Whether `keySlots` belongs to other tables too, and must be copied before a change. */
  declare protected sharesKeys: boolean;
  declare protected keyIndex: KeyIndex | undefined;
  declare protected removed: number;
  declare loops: number;

  /** Drops from parallel arrays the positions whose keys were removed. */
  protected dropRemoved?(): void;

  get size(): number {
    return this.keySlots.length - this.removed;
  }

  /** The table's own array: copy it before changing it, or keeping it while the table changes. */
  keys(): readonly K[] {
    if (this.removed > 0) this.compact();
    return this.keySlots as K[];
  }

  /** The keys as an array that will never change. */
  shareKeys(): readonly K[] {
    const keys = this.keys();
    this.sharesKeys = true;
    return keys;
  }

  firstKey(): K | undefined {
    const { keySlots, keyIndex } = this;
    if (keyIndex === undefined) return keySlots[0];
    while (keyIndex.first < keySlots.length && keySlots[keyIndex.first] === undefined) keyIndex.first++;
    return keySlots[keyIndex.first];
  }

  lastKey(): K | undefined {
    return this.keySlots.at(-1);
  }

  has(key: Value): boolean {
    return this.find(key) >= 0;
  }

  override contains(item: Value): boolean {
    return this.find(item) >= 0;
  }

  override elements(): readonly K[] {
    return this.keys();
  }

  override length(): number {
    return this.size;
  }

  override truth(): boolean {
    return this.size > 0;
  }

  // Strings are most keys, so their paths are short enough for V8 to inline.

  protected find(key: Value): number {
    if (typeof key !== "string") return this.findOther(key);
    if (this.keyIndex === undefined && this.keySlots.length <= MAX_SCANNED) return this.keySlots.indexOf(key as K);
    return (this.keyIndex ?? this.buildIndex(0)).findString(key);
  }

  /** As `find`, but adds the key if it was not there. */
  protected findOrAdd(key: K): number {
    if (typeof key !== "string") return this.findOrAddOther(key);
    const at = this.find(key);
    if (at >= 0) return at;
    this.keyIndex?.addPrimitive(key, this.keySlots.length);
    this.append(key);
    return -1;
  }

  private findOther(key: Value): number {
    const keys = this.keySlots;
    if (this.keyIndex === undefined && keys.length <= MAX_SCANNED) return scanForOther(keys as K[], key);
    return (this.keyIndex ?? this.buildIndex(keys.length)).find(key, keys);
  }

  private findOrAddOther(key: K): number {
    const keys = this.keySlots;
    const at =
      this.keyIndex === undefined && keys.length <= (typeof key === "object" ? MAX_SCANNED_OBJECTS : MAX_SCANNED)
        ? scanForOther(keys as K[], key)
        : (this.keyIndex ?? this.buildIndex(keys.length * 2)).findOrAdd(key, keys);
    if (at < 0) this.append(key);
    return at;
  }

  /**
   * Adds the keys of another table, and their values if `values` is given. Tables that rules merge often share long
   * runs of keys, so each key is first looked for right after the previous one.
   */
  protected merge<V>(other: KeyTable<K>, values?: V[], otherValues?: readonly V[]): void {
    const keys = other.keys();
    spend(keys.length);
    const hashes = other.frozen ? lastingHashes(keys) : undefined;
    let expected = 0;
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at];
      const { length } = this.keySlots;
      let position = expected;
      if (position >= length || typeof key !== "object" || !Object.is(this.keySlots[position], key)) {
        if (this.keyIndex === undefined && length + keys.length - at > MAX_SCANNED && typeof key === "object")
          this.buildIndex(length + keys.length - at);
        position = hashes && this.keyIndex ? this.findOrAddHashed(key, hashes[at]) : this.findOrAdd(key);
      }
      if (position < 0) position = length;
      else expected = position + 1;
      if (values !== undefined) values[position] = (otherValues as readonly V[])[at];
    }
  }

  private findOrAddHashed(key: K, code: number): number {
    const at = (this.keyIndex as KeyIndex).findOrAddObject(key as StarlarkObject, code, this.keySlots);
    if (at < 0) this.append(key);
    return at;
  }

  /** Prepares for adding up to `count` keys. */
  protected expect(count: number): void {
    spend(count);
    const total = this.keySlots.length + count;
    if (total > MAX_SCANNED && this.keyIndex === undefined) this.buildIndex(total);
  }

  /** Starts an empty table off with the keys of another, which both then share. */
  protected adoptKeys(keys: readonly K[]): void {
    this.resetKeys();
    this.keySlots = keys as K[];
    this.sharesKeys = true;
    spend(keys.length);
  }

  /** Most frozen tables are only iterated over, and the others build a new index. */
  protected freezeKeys(visit: (child: Value) => void): void {
    this.keys();
    this.keyIndex = undefined;
    if (!this.sharesKeys) this.ownKeys();
    visitAll(this.keySlots as K[], visit);
  }

  protected removeKeyAt(position: number): void {
    if (this.sharesKeys) this.ownKeys();
    if (this.keyIndex === undefined) {
      this.closeGap(position);
      return;
    }
    this.keyIndex.remove(this.keySlots[position] as K, position);
    this.keySlots[position] = undefined;
    this.removed++;
    for (; this.removed > 0 && this.keySlots.at(-1) === undefined; this.removed--) {
      this.closeGap(this.keySlots.length - 1);
    }
    this.keyIndex.first = Math.min(this.keyIndex.first, this.keySlots.length);
    if (this.removed > this.size) this.compact();
  }

  /** Removes a position by moving the later ones down. */
  protected closeGap(position: number): void {
    removeAt(this.keySlots, position);
  }

  protected resetKeys(): void {
    this.keySlots = [];
    this.sharesKeys = false;
    this.keyIndex = undefined;
    this.removed = 0;
  }

  private append(key: K): void {
    if (this.sharesKeys) this.ownKeys();
    const { keySlots } = this;
    keySlots[keySlots.length] = key;
    checkCollectionLength(keySlots.length);
  }

  /** The copy has no spare room. */
  private ownKeys(): void {
    this.keySlots = this.keySlots.length === 0 ? [] : this.keySlots.slice();
    this.sharesKeys = false;
  }

  private buildIndex(expected: number): KeyIndex {
    const keys = this.keySlots as K[];
    spend(keys.length);
    this.keyIndex = new KeyIndex(
      keys,
      Math.max(keys.length, expected),
      this.sharesKeys ? lastingHashes(keys) : undefined,
    );
    return this.keyIndex;
  }

  private compact(): void {
    this.dropRemoved?.();
    spend(this.keySlots.length);
    const kept = this.keySlots.filter((key) => key !== undefined);
    this.resetKeys();
    this.keySlots = kept;
  }
}
