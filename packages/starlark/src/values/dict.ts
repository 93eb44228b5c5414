// Dictionaries, which keep their order of insertion.

import { didYouMean } from "@bk/diagnostics";
import { fail } from "../errors.ts";
import { spend } from "../limits.ts";
import { equals } from "./equality.ts";
import { KeyTable, removeAt } from "./key-table.ts";
import {
  type BinaryOperator,
  checkMutable,
  type ReprParts,
  type StarlarkObject,
  type TypeInfo,
  typeInfo,
  type Value,
  visitAll,
} from "./object.ts";
import { briefRepr, repr } from "./repr.ts";
import { Sequence } from "./sequences.ts";
import { countParts } from "./walk.ts";

export const DICT_INFO: TypeInfo = typeInfo("dict");

const NO_KEYS: readonly never[] = [];

export class Dict<K extends Value = Value, V extends Value = Value> extends KeyTable<K> {
  /** Frozen, so that it can be a default. */
  static readonly empty: Dict<never, never> = Object.assign(new Dict<never, never>(), { frozen: true });

  declare private valueSlots: V[];

  /** `keys` are distinct and hashable, and the dict never changes that array. It owns `values`. */
  constructor(keys: readonly K[] = NO_KEYS, values: V[] = []) {
    super();
    this.keySlots = keys as K[];
    this.valueSlots = values;
    this.sharesKeys = true;
    this.keyIndex = undefined;
    this.removed = 0;
    this.loops = 0;
    this.frozen = false;
    spend(values.length);
  }

  static from<K extends Value, V extends Value>(entries: Iterable<readonly [K, V]>): Dict<K, V> {
    const dict = new Dict<K, V>();
    for (const [key, value] of entries) dict.set(key, value);
    return dict;
  }

  get type(): TypeInfo {
    return DICT_INFO;
  }

  get(key: Value): V | undefined {
    const at = this.find(key);
    return at < 0 ? undefined : this.valueSlots[at];
  }

  set(key: K, value: V): void {
    if (this.frozen || this.loops > 0) checkMutable(this);
    const at = this.findOrAdd(key);
    this.valueSlots[at >= 0 ? at : this.valueSlots.length] = value;
  }

  /** Returns the value that was there. */
  delete(key: Value): V | undefined {
    checkMutable(this);
    const at = this.find(key);
    if (at < 0) return undefined;
    const value = this.valueSlots[at];
    this.removeKeyAt(at);
    return value;
  }

  clear(): void {
    checkMutable(this);
    this.resetKeys();
    this.valueSlots = [];
  }

  /** Parallel to `keys()`, and the dict's own array too. */
  values(): readonly V[] {
    this.keys();
    return this.valueSlots;
  }

  entries(): [K, V][] {
    return this.keys().map((key, at) => [key, this.valueSlots[at]]);
  }

  copy(): Dict<K, V> {
    return new Dict(this.shareKeys(), this.valueSlots.slice());
  }

  update(other: Dict<K, V>): void {
    checkMutable(this);
    if (other.size === 0 || other === this) return;
    if (this.size === 0) {
      this.adoptKeys(other.shareKeys());
      this.valueSlots = other.valueSlots.slice();
      return;
    }
    this.merge(other, this.valueSlots, other.values());
  }

  override index(key: Value): V {
    const at = this.find(key);
    return at >= 0 ? this.valueSlots[at] : this.failMissing(key);
  }

  failMissing(key: Value): never {
    const names = this.keys().filter((known) => typeof known === "string") as string[];
    const remedy = typeof key === "string" ? didYouMean(key, names, repr) : undefined;
    return fail(`key \`${briefRepr(key)}\` is not in the dict`, { remedy });
  }

  override setIndex(key: Value, value: Value): void {
    this.set(key as K, value as V);
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof Dict) || other.size !== this.size) return false;
    countParts(this.size);
    return this.keys().every((key, at) => {
      const theirs = other.get(key);
      return theirs !== undefined && equals(this.valueSlots[at], theirs);
    });
  }

  override binary(operator: BinaryOperator, other: Value, reflected: boolean): Value | undefined {
    if (operator !== "|" || reflected || !(other instanceof Dict)) return undefined;
    const merged = this.copy();
    merged.update(other);
    return merged;
  }

  override reprParts(): ReprParts {
    return { open: "{", close: "}", labels: this.keys().map((key) => `${repr(key)}: `), items: this.values() };
  }

  override onFreeze(visit: (child: Value) => void): void {
    this.freezeKeys(visit);
    visitAll(this.valueSlots, visit);
  }

  protected override closeGap(position: number): void {
    super.closeGap(position);
    removeAt(this.valueSlots, position);
  }

  protected override dropRemoved(): void {
    this.valueSlots = this.valueSlots.filter((_, at) => this.keySlots[at] !== undefined);
  }
}

/** The elements of a list or tuple, or the keys and values of a dict. */
export function containedIn(value: Value): readonly Value[] | undefined {
  if (value instanceof Dict) return value.keys().concat(value.values());
  return value instanceof Sequence ? value.items : undefined;
}
