// Values made of named fields: structs, and the base of records and of a host's similar types.

import { work } from "../limits.ts";
import { Dict } from "./dict.ts";
import { compareAll, equals, hash, hashString } from "./equality.ts";
import { type ReprParts, StarlarkObject, type TypeInfo, typeInfo, type Value, visitAll } from "./object.ts";
import { compareStrings } from "./text.ts";
import { countParts } from "./walk.ts";

export const STRUCT_INFO: TypeInfo = typeInfo("struct");

const MAX_SCANNED_NAMES = 24;
const positions = new WeakMap<readonly string[], Map<string, number>>();

/** As `indexOf`. A rule can have a hundred attributes, and shared code reads those of many rules. */
export function positionAmong(names: readonly string[], name: string): number {
  if (names.length <= MAX_SCANNED_NAMES) return names.indexOf(name);
  let known = positions.get(names);
  if (!known) {
    known = new Map();
    positions.set(names, known);
  }
  let position = known.get(name);
  if (position === undefined) {
    position = names.indexOf(name);
    if (known.size < 2 * names.length) known.set(name, position);
  }
  return position;
}

/** Attribute reads are cached by the identity of `names`: share one array between values with the same fields. */
export abstract class FieldsObject extends StarlarkObject {
  abstract readonly names: readonly string[];
  abstract readonly values: readonly Value[];

  override attribute(name: string): Value | undefined {
    const at = positionAmong(this.names, name);
    return at < 0 ? undefined : this.values[at];
  }

  override attributeNames(): readonly string[] {
    return this.names;
  }

  override toJson(): Value {
    return new Dict(this.names, this.values.slice());
  }

  override onFreeze(visit: (child: Value) => void): void {
    visitAll(this.values, visit);
  }

  /** The parts of `title(name=value, …)`. */
  protected fieldParts(title: string): ReprParts {
    return { open: `${title}(`, close: ")", items: this.values, labels: this.names.map((name) => `${name}=`) };
  }
}

export class Struct extends FieldsObject {
  declare readonly names: readonly string[];
  declare readonly values: readonly Value[];

  constructor(names: readonly string[], values: readonly Value[]) {
    super();
    this.names = names;
    this.values = values;
    this.frozen = false;
  }

  static of(fields: Readonly<Record<string, Value>>): Struct {
    return new Struct(Object.keys(fields), Object.values(fields));
  }

  get type(): TypeInfo {
    return STRUCT_INFO;
  }

  override equals(other: StarlarkObject): boolean {
    if (!(other instanceof Struct) || other.names.length !== this.names.length) return false;
    countParts(this.names.length);
    return this.names.every((name, at) => {
      if (other.names[at] !== name) work(this.names.length >> 4);
      const theirs = other.names[at] === name ? other.values[at] : other.attribute(name);
      return theirs !== undefined && equals(this.values[at], theirs);
    });
  }

  override compare(other: StarlarkObject): number | undefined {
    if (!(other instanceof Struct)) return undefined;
    return this.names.length - other.names.length || compareAll(this.sortedFields(), other.sortedFields());
  }

  /** A sum, since the order of fields does not matter to equality. */
  override hash(): number {
    countParts(this.names.length);
    return this.names.reduce((sum, name, at) => (sum + Math.imul(hashString(name) | 1, hash(this.values[at]))) | 0, 0);
  }

  override reprParts(): ReprParts {
    return this.fieldParts("struct");
  }

  private sortedFields(): Value[] {
    const { names, values } = this;
    countParts(names.length);
    const order = [...names.keys()].sort((a, b) => compareStrings(names[a], names[b]));
    return order.flatMap((at) => [names[at], values[at]]);
  }
}
