// Lists and tuples.

import { fail } from "../errors.ts";
import { checkCollectionLength, spend } from "../limits.ts";
import { allEqual, compareAll, hashParts, positionOf } from "./equality.ts";
import {
  type BinaryOperator,
  checkMutable,
  isInt,
  type ReprParts,
  StarlarkObject,
  type TypeInfo,
  typeInfo,
  typeName,
  type Value,
  visitAll,
} from "./object.ts";
import { repr } from "./repr.ts";

export const LIST_INFO: TypeInfo = typeInfo("list");
export const TUPLE_INFO: TypeInfo = typeInfo("tuple");

/** What lists and tuples share. */
export abstract class Sequence<T extends Value = Value> extends StarlarkObject {
  abstract readonly items: readonly T[];

  protected abstract withItems(items: Value[]): Sequence;

  private isSameKind(other: Value): other is Sequence {
    return other instanceof Sequence && other.type === this.type;
  }

  override truth(): boolean {
    return this.items.length > 0;
  }

  override length(): number {
    return this.items.length;
  }

  override elements(): readonly T[] {
    return this.items;
  }

  override index(key: Value): T {
    return this.items[checkIndex(key, this.items.length, this)];
  }

  override slice(start: number, stop: number, step: number): Value {
    return this.withItems(sliceArray(this.items, start, stop, step));
  }

  override contains(item: Value): boolean {
    return positionOf(this.items, item) >= 0;
  }

  override equals(other: StarlarkObject): boolean {
    return this.isSameKind(other) && allEqual(this.items, other.items);
  }

  override compare(other: StarlarkObject): number | undefined {
    return this.isSameKind(other) ? compareAll(this.items, other.items) : undefined;
  }

  override binary(operator: BinaryOperator, other: Value, reflected: boolean): Value | undefined {
    if (operator === "*" && isInt(other)) return this.withItems(repeatArray(this.items, Number(other)));
    if (operator !== "+" || reflected || !this.isSameKind(other)) return undefined;
    return this.withItems(concatArrays<Value>(this.items, other.items));
  }

  override onFreeze(visit: (child: Value) => void): void {
    visitAll(this.items, visit);
  }
}

export class List<T extends Value = Value> extends Sequence<T> {
  /** Frozen, so that it can be a default. */
  static readonly empty: List<never> = Object.assign(new List<never>([]), { frozen: true });

  declare readonly items: T[];
  declare loops: number;

  /** The list owns `items` from now on. */
  constructor(items: T[] = []) {
    super();
    this.items = items;
    this.loops = 0;
    this.frozen = false;
    spend(items.length);
  }

  get type(): TypeInfo {
    return LIST_INFO;
  }

  protected withItems(items: Value[]): List {
    return new List(items);
  }

  append(item: T): void {
    if (this.frozen || this.loops > 0) checkMutable(this);
    const { items } = this;
    items[items.length] = item;
    checkCollectionLength(items.length);
  }

  extend(added: readonly T[]): void {
    checkMutable(this);
    const count = added.length;
    checkCollectionLength(this.items.length + count);
    spend(count);
    const { items } = this;
    for (let at = 0; at < count; at++) items[items.length] = added[at];
  }

  override setIndex(key: Value, value: Value): void {
    const at = checkIndex(key, this.items.length, this);
    checkMutable(this);
    this.items[at] = value as T;
  }

  override reprParts(): ReprParts {
    return { open: "[", close: "]", items: this.items };
  }
}

export class Tuple<T extends Value = Value> extends Sequence<T> {
  static readonly empty: Tuple<never> = new Tuple<never>([]);

  declare readonly items: readonly T[];

  constructor(items: readonly T[]) {
    super();
    this.items = items;
    this.frozen = false;
    this.hashCode = undefined;
    spend(items.length);
  }

  get type(): TypeInfo {
    return TUPLE_INFO;
  }

  protected withItems(items: Value[]): Tuple {
    return new Tuple(items);
  }

  override hash(): number {
    return hashParts(this, this.items);
  }

  override reprParts(): ReprParts {
    return { open: "(", close: this.items.length === 1 ? ",)" : ")", items: this.items };
  }
}

/** The position that `key` names in `owner`, counting from the end when it is negative. */
export function checkIndex(key: Value, length: number, owner: Value): number {
  if (typeof key === "number" && key >= -length && key < length) return key < 0 ? key + length : key;
  if (!isInt(key)) fail(`an index of a ${typeName(owner)} must be an \`int\`, not \`${typeName(key)}\``);
  return fail(`index \`${repr(key)}\` is out of range for a ${typeName(owner)} of length ${length}`);
}

export function sliceArray<T>(items: readonly T[], start: number, stop: number, step: number): T[] {
  if (step === 1) return items.slice(start, stop);
  const taken: T[] = [];
  for (let at = start; step > 0 ? at < stop : at > stop; at += step) taken.push(items[at]);
  return taken;
}

const MAX_COPIED_BY_LOOP = 32;

/** `concat` has a fixed cost that is greater than a short loop's. */
export function concatArrays<T>(first: readonly T[], second: readonly T[]): T[] {
  const length = first.length + second.length;
  checkCollectionLength(length);
  if (length > MAX_COPIED_BY_LOOP) return first.concat(second);
  const joined = new Array<T>(length);
  for (let at = 0; at < first.length; at++) joined[at] = first[at];
  for (let at = 0; at < second.length; at++) joined[first.length + at] = second[at];
  return joined;
}

function repeatArray(items: readonly Value[], times: number): Value[] {
  const repeated: Value[] = [];
  if (items.length === 0) return repeated;
  checkCollectionLength(items.length * times);
  for (let round = 0; round < times; round++) for (const item of items) repeated.push(item);
  return repeated;
}
