// Sets, which keep their order of insertion.

import { spend } from "../limits.ts";
import { KeyTable } from "./key-table.ts";
import {
  type BinaryOperator,
  checkMutable,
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
    spend(items.length);
    for (const item of items) this.add(item);
  }

  get type(): TypeInfo {
    return SET_INFO;
  }

  add(item: T): void {
    checkMutable(this);
    if (this.find(item) < 0) this.addKey(item);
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
      case "|":
        return new StarlarkSet([...this.keys(), ...other.keys()]);
      case "&":
        return new StarlarkSet(this.keys().filter((item) => other.has(item)));
      case "-":
        return new StarlarkSet(this.without(other));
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
    for (const item of this.keys()) visit(item);
  }

  private without(other: StarlarkSet): T[] {
    return this.keys().filter((item) => !other.has(item));
  }
}
