// Immutable strings of bytes.

import { fail } from "../errors.ts";
import { checkStringLength } from "../limits.ts";
import { hashString } from "./equality.ts";
import { type BinaryOperator, isInt, StarlarkObject, type TypeInfo, typeInfo, type Value } from "./object.ts";
import { describeValue } from "./repr.ts";
import { checkIndex, sliceArray } from "./sequences.ts";
import { compareStrings, escapeCharacter, repeatString } from "./text.ts";

export const BYTES_INFO: TypeInfo = typeInfo("bytes");

export class Bytes extends StarlarkObject {
  /** One character for each byte. */
  constructor(readonly latin1: string) {
    super();
  }

  get type(): TypeInfo {
    return BYTES_INFO;
  }

  override truth(): boolean {
    return this.latin1 !== "";
  }

  override length(): number {
    return this.latin1.length;
  }

  override index(key: Value): Value {
    return this.latin1.charCodeAt(checkIndex(key, this.latin1.length, this));
  }

  override slice(start: number, stop: number, step: number): Value {
    return new Bytes(sliceArray([...this.latin1], start, stop, step).join(""));
  }

  override contains(item: Value): boolean {
    return this.latin1.includes(item instanceof Bytes ? item.latin1 : byteCharacter(item));
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof Bytes && other.latin1 === this.latin1;
  }

  override compare(other: StarlarkObject): number | undefined {
    return other instanceof Bytes ? compareStrings(this.latin1, other.latin1) : undefined;
  }

  override hash(): number {
    return hashString(this.latin1);
  }

  override binary(operator: BinaryOperator, other: Value): Value | undefined {
    if (operator === "*" && isInt(other)) return new Bytes(repeatString(this.latin1, Number(other)));
    if (operator !== "+" || !(other instanceof Bytes)) return undefined;
    checkStringLength(this.latin1.length + other.latin1.length);
    return new Bytes(this.latin1 + other.latin1);
  }

  override repr(): string {
    return `b"${this.latin1.replace(/["\\]|[^ -~]/g, escapeCharacter)}"`;
  }

  override str(): string {
    return Buffer.from(this.latin1, "latin1").toString();
  }
}

export function byteCharacter(value: Value): string {
  if (typeof value === "number" && value >= 0 && value <= 255) return String.fromCharCode(value);
  return fail(`a byte must be an integer in the range 0 to 255, but is ${describeValue(value)}`);
}
