// Ranges of integers, which take no memory for their elements.

import { checkCollectionLength } from "../limits.ts";
import { Float } from "./numbers.ts";
import { StarlarkObject, type TypeInfo, typeInfo, type Value } from "./object.ts";
import { checkIndex } from "./sequences.ts";

export const RANGE_INFO: TypeInfo = typeInfo("range");

export class Range extends StarlarkObject {
  readonly count: number;

  constructor(
    readonly start: number,
    readonly stop: number,
    readonly step: number,
  ) {
    super();
    this.count = Math.max(0, Math.ceil((stop - start) / step));
  }

  get type(): TypeInfo {
    return RANGE_INFO;
  }

  at(position: number): number {
    return this.start + position * this.step;
  }

  override truth(): boolean {
    return this.count > 0;
  }

  override length(): number {
    return this.count;
  }

  override elements(): Value[] {
    checkCollectionLength(this.count);
    const items: Value[] = [];
    for (let position = 0; position < this.count; position++) items.push(this.at(position));
    return items;
  }

  override index(key: Value): Value {
    return this.at(checkIndex(key, this.count, this));
  }

  override slice(start: number, stop: number, step: number): Value {
    return new Range(this.at(start), this.at(stop), this.step * step);
  }

  override contains(item: Value): boolean {
    const number = item instanceof Float ? item.value : item;
    if (typeof number !== "number") return false;
    const position = (number - this.start) / this.step;
    return Number.isInteger(position) && position >= 0 && position < this.count;
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof Range) || other.count !== this.count) return false;
    return this.count === 0 || (other.start === this.start && (this.count === 1 || other.step === this.step));
  }

  override repr(): string {
    if (this.step !== 1) return `range(${this.start}, ${this.stop}, ${this.step})`;
    return this.start === 0 ? `range(${this.stop})` : `range(${this.start}, ${this.stop})`;
  }
}
