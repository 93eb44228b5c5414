// The ordered hash table under dicts and sets. Most are small, so they are plain arrays until they grow.

import { workOnText } from "../calls/thread.ts";
import { checkCollectionLength, spend } from "../limits.ts";
import { equals, hash } from "./equality.ts";
import { Float, intFromDouble } from "./numbers.ts";
import { isObject, StarlarkObject, type Value } from "./object.ts";

const MAX_SCANNED = 16;

/** Positions of keys: primitives by value, and objects by hash. */
class KeyIndex {
  /** Every key before this position was removed. */
  first = 0;
  private readonly primitives = new Map<Value, number>();
  private objects: Map<number, number[]> | undefined = undefined;

  find(key: Value, keys: readonly (Value | undefined)[]): number {
    if (typeof key === "string") workOnText(key);
    return typeof key === "object" ? this.findObject(key, keys) : (this.primitives.get(key) ?? -1);
  }

  private findObject(key: Value, keys: readonly (Value | undefined)[]): number {
    const plain = primitiveForm(key);
    if (!isObject(plain)) return this.primitives.get(plain) ?? -1;
    const code = hash(plain);
    return this.objects?.get(code)?.find((at) => equals(keys[at] as Value, key)) ?? -1;
  }

  add(key: Value, position: number): void {
    const plain = primitiveForm(key);
    if (!isObject(plain)) {
      this.primitives.set(plain, position);
      return;
    }
    this.objects ??= new Map();
    const code = hash(plain);
    const bucket = this.objects.get(code);
    if (bucket) bucket.push(position);
    else this.objects.set(code, [position]);
  }

  remove(key: Value, position: number): void {
    const plain = primitiveForm(key);
    const bucket = isObject(plain) ? this.objects?.get(hash(plain)) : undefined;
    if (bucket) bucket.splice(bucket.indexOf(position), 1);
    else this.primitives.delete(plain);
  }
}

function scanForString(keys: readonly (Value | undefined)[], key: string): number {
  for (let at = 0; at < keys.length; at++) {
    const known = keys[at];
    // V8 compares in line only what it has always seen to be strings.
    if (typeof known === "string" && known === key) return at;
  }
  return -1;
}

function scanForOther(keys: readonly Value[], key: Value): number {
  if (isObject(key)) hash(key);
  for (let at = 0; at < keys.length; at++) {
    const known = keys[at];
    if (typeof known === "number" && typeof key === "number") {
      if (known === key) return at;
    } else if (typeof known !== "string" && equals(known, key)) return at;
  }
  return -1;
}

/** For short arrays, where `splice` is slow. */
export function removeAt(items: unknown[], position: number): void {
  for (let at = position + 1; at < items.length; at++) items[at - 1] = items[at];
  items.pop();
}

/** `1.0` and `1` are the same key. */
function primitiveForm(key: Value): Value {
  return typeof key === "object" && key instanceof Float && Number.isInteger(key.value)
    ? intFromDouble(key.value)
    : key;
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

  protected find(key: Value): number {
    const keys = this.keySlots;
    if (this.keyIndex !== undefined) return this.keyIndex.find(key, keys);
    if (keys.length > MAX_SCANNED) return this.buildIndex().find(key, keys);
    return typeof key === "string" ? scanForString(keys, key) : scanForOther(keys as K[], key);
  }

  /** Adds a key that `find` did not find. */
  protected addKey(key: K): void {
    if (this.sharesKeys) this.ownKeys();
    const { keySlots } = this;
    this.keyIndex?.add(key, keySlots.length);
    keySlots[keySlots.length] = key;
    checkCollectionLength(keySlots.length);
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

  private ownKeys(): void {
    this.keySlots = this.keySlots.length === 0 ? [] : this.keySlots.slice();
    this.sharesKeys = false;
  }

  private buildIndex(): KeyIndex {
    spend(this.keySlots.length);
    const index = new KeyIndex();
    for (let at = 0; at < this.keySlots.length; at++) index.add(this.keySlots[at] as K, at);
    this.keyIndex = index;
    return index;
  }

  private compact(): void {
    this.dropRemoved?.();
    spend(this.keySlots.length);
    const kept = this.keySlots.filter((key) => key !== undefined);
    this.resetKeys();
    this.keySlots = kept;
  }
}
