// Sets, which keep their order of insertion.

import { spend } from "../limits.ts";
import { KeyTable } from "./key-table.ts";
import {
  type BinaryOperator,
  checkMutable,
  elementsOf,
  type ReprParts,
  type StarlarkObject,
  type TypeInfo,
  typeInfo,
  type Value,
} from "./object.ts";
import { countParts } from "./walk.ts";

export const SET_INFO: TypeInfo = typeInfo("set");

export class StarlarkSet<T extends Value = Value> extends KeyTable<T> {
  constructor(items: readonly T[] = []) {
    super();
    this.keySlots = [];
    this.sharesKeys = false;
    this.keyIndex = undefined;
    this.removed = 0;
    this.loops = 0;
    this.frozen = false;
    this.addAll(items);
  }

  /** The elements of an iterable. */
  static from(iterable: Value): StarlarkSet {
    const set = new StarlarkSet();
    set.update(iterable);
    return set;
  }

  private static ofDistinct(items: readonly Value[]): StarlarkSet {
    const set = new StarlarkSet();
    set.adoptKeys(items);
    return set;
  }

  get type(): TypeInfo {
    return SET_INFO;
  }

  add(item: T): void {
    checkMutable(this);
    this.findOrAdd(item);
  }

  /** Adds the elements of an iterable. */
  update(iterable: Value): void {
    checkMutable(this);
    if (!(iterable instanceof KeyTable)) this.addAll(elementsOf(iterable) as readonly T[]);
    else if (this.size === 0) this.adoptKeys(iterable.shareKeys());
    else this.merge(iterable);
  }

  /** Returns whether it was there. */
  delete(item: Value): boolean {
    checkMutable(this);
    const at = this.find(item);
    if (at >= 0) this.removeKeyAt(at);
    return at >= 0;
  }

  clear(): void {
    checkMutable(this);
    this.resetKeys();
  }

  isSubsetOf(other: StarlarkSet): boolean {
    countParts(this.size);
    return this.keys().every((item) => other.has(item));
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof StarlarkSet && other.size === this.size && this.isSubsetOf(other);
  }

  override binary(operator: BinaryOperator, other: Value, reflected: boolean): Value | undefined {
    if (reflected || !(other instanceof StarlarkSet)) return undefined;
    spend(this.size + other.size);
    switch (operator) {
      case "|": {
        const union = StarlarkSet.from(this);
        union.update(other);
        return union;
      }
      case "&":
        return StarlarkSet.ofDistinct(this.keys().filter((item) => other.has(item)));
      case "-":
        return StarlarkSet.ofDistinct(this.without(other));
      case "^":
        return new StarlarkSet([...this.without(other), ...other.without(this)]);
      default:
        return undefined;
    }
  }

  override reprParts(): ReprParts {
    return { open: "set([", close: "])", items: this.keys() };
  }

  override onFreeze(visit: (child: Value) => void): void {
    this.freezeKeys(visit);
  }

  private addAll(items: readonly T[]): void {
    this.expect(items.length);
    for (let at = 0; at < items.length; at++) this.findOrAdd(items[at]);
  }

  private without(other: StarlarkSet): T[] {
    return this.keys().filter((item) => !other.has(item));
  }
}
