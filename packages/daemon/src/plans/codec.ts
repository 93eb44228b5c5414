// Writes plain data as JSON and reads it back. Each object and each long text is one entry of a table, so what was
// shared stays shared, and nothing recurses along a chain of transitive sets or anonymous targets.
//
// In the JSON a number is the position of an entry, `null` is `undefined`, and an array starts with a `Tag`.
// An entry starts with the position of its naming, or else with that of its shape, counted after the namings.

import { PlannedCommand, PlannedRun, PlannedWrite } from "../analysis/actions/planned.ts";
import { NAMINGS, type NameTables, namingOf } from "./names.ts";

export type Encoded = string | boolean | number | null | readonly Encoded[];

export interface EncodedTable {
  /** A position in `PROTOTYPES`, and then the names of the fields. */
  readonly shapes: (readonly [prototype: number, ...fields: string[]])[];
  readonly entries: (readonly Encoded[] | string)[];
}

enum Tag {
  Array,
  Number,
  Null,
  Map,
  Withheld,
  BigInt,
}

const LONG_TEXT = 64;
const PROTOTYPES: readonly object[] = [Object, PlannedCommand, PlannedRun, PlannedWrite].map((type) => type.prototype);

export class Encoder {
  readonly shapes: EncodedTable["shapes"] = [];
  private readonly positions = new Map<object | string, number>();
  private readonly shapePositions = new Map<string, number>();

  /** Whatever holds a text that is `withheld` cannot be read back. */
  constructor(private readonly isWithheld?: (text: string) => boolean) {}

  /** An object is only given its position, and is written by `entries`. */
  encode(value: unknown): Encoded {
    if (typeof value === "string") {
      if (this.isWithheld?.(value)) return [Tag.Withheld];
      return value.length < LONG_TEXT ? value : this.positionOf(value);
    }
    if (typeof value === "boolean") return value;
    if (typeof value === "number") return [Tag.Number, `${value}`];
    if (typeof value === "bigint") return [Tag.BigInt, `${value}`];
    if (value === undefined) return null;
    if (value === null) return [Tag.Null];
    if (typeof value !== "object") throw new Error(`a plan holds a ${typeof value}`);
    if (Array.isArray(value)) return this.encodeAll(Tag.Array, value);
    if (value instanceof Map) return this.encodeAll(Tag.Map, [...value]);
    return this.positionOf(value);
  }

  /** Call it after the last `encode`. `shapes` is complete once it has ended. */
  *entries(): Generator<EncodedTable["entries"][number]> {
    // The loop also reaches the objects that are added on the way.
    for (const object of this.positions.keys()) yield typeof object === "string" ? object : this.entryOf(object);
  }

  private entryOf(object: object): Encoded[] {
    const naming = namingOf(object);
    return naming === undefined
      ? this.encodeAll(NAMINGS.length + this.shapeOf(object), Object.values(object))
      : this.encodeAll(naming, NAMINGS[naming].partsOf(object));
  }

  private positionOf(value: object | string): number {
    let position = this.positions.get(value);
    if (position === undefined) {
      position = this.positions.size;
      this.positions.set(value, position);
    }
    return position;
  }

  private encodeAll(first: number, values: readonly unknown[]): Encoded[] {
    const encoded: Encoded[] = new Array(values.length + 1);
    encoded[0] = first;
    for (let at = 0; at < values.length; at++) encoded[at + 1] = this.encode(values[at]);
    return encoded;
  }

  private shapeOf(object: object): number {
    const prototype = PROTOTYPES.indexOf(Object.getPrototypeOf(object));
    if (prototype < 0) throw new Error(`a plan holds a ${object.constructor.name}, which is not plain data`);
    const fields = Object.keys(object);
    const name = `${prototype} ${fields}`;
    let position = this.shapePositions.get(name);
    if (position === undefined) {
      position = this.shapes.push([prototype, ...fields]) - 1;
      this.shapePositions.set(name, position);
    }
    return position;
  }
}

/** It reads only the entries that are asked for, each once. */
export class Decoder {
  private readonly values: (object | string | undefined)[];
  /** For each entry, the `decode` that came to it last. With it, a circle in a damaged table is an error and no hang. */
  private readonly visits: Uint32Array;
  private calls = 0;

  constructor(
    private readonly table: EncodedTable,
    private readonly names: NameTables,
  ) {
    this.values = new Array(table.entries.length);
    this.visits = new Uint32Array(table.entries.length);
  }

  /**
   * Throws if a part was withheld, or makes no sense. An object is made only after all its parts, so that no error can
   * leave an interned one half made.
   */
  decode(encoded: Encoded): unknown {
    const { values, visits, table } = this;
    const call = ++this.calls;
    // A position is an entry to visit, and `~position` one whose parts have been visited.
    const pending: number[] = [];
    this.findUnread(encoded, pending);
    for (let position = pending.pop(); position !== undefined; position = pending.pop()) {
      if (position < 0) values[~position] = this.make(table.entries[~position]);
      else if (visits[position] !== call) {
        visits[position] = call;
        pending.push(~position);
        this.findUnread(table.entries[position], pending);
      }
    }
    return this.valueOf(encoded);
  }

  private findUnread(encoded: Encoded, into: number[]): void {
    if (typeof encoded === "number") {
      if (this.values[encoded] === undefined) into.push(encoded);
    } else if (Array.isArray(encoded)) {
      for (let at = 1; at < encoded.length; at++) this.findUnread(encoded[at], into);
    }
  }

  private make(entry: readonly Encoded[] | string): object | string {
    if (typeof entry === "string") return entry;
    const type = entry[0] as number;
    if (type < NAMINGS.length) return NAMINGS[type].find(this.partsOf(entry), this.names);
    const shape = this.table.shapes[type - NAMINGS.length];
    const object = Object.create(PROTOTYPES[shape[0]]);
    for (let at = 1; at < entry.length; at++) object[shape[at]] = this.valueOf(entry[at]);
    return object;
  }

  private valueOf(encoded: Encoded): unknown {
    if (typeof encoded === "number") return this.values[encoded] ?? fail("contains itself");
    if (typeof encoded !== "object") return encoded;
    if (encoded === null) return undefined;
    const tag = encoded[0];
    if (tag === Tag.Array) return this.partsOf(encoded);
    if (tag === Tag.Number) return Number(encoded[1]);
    if (tag === Tag.Map) return new Map(this.partsOf(encoded) as [unknown, unknown][]);
    if (tag === Tag.BigInt) return BigInt(encoded[1] as string);
    return tag === Tag.Null ? null : fail("was withheld");
  }

  private partsOf(encoded: readonly Encoded[]): unknown[] {
    const parts: unknown[] = new Array(encoded.length - 1);
    for (let at = 1; at < encoded.length; at++) parts[at - 1] = this.valueOf(encoded[at]);
    return parts;
  }
}

function fail(reason: string): never {
  throw new Error(`a part of the plan ${reason}`);
}
