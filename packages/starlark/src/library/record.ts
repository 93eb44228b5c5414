// `record` and `field`: types with named, typed fields.

import { builtin } from "../calls/builtin.ts";
import { Callable } from "../calls/callable.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { argumentNames, type CallShape, EntryParts, type EntryPoint } from "../calls/shape.ts";
import { type Code, Signature } from "../calls/signature.ts";
import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { NativeType } from "../types/native-type.ts";
import { t } from "../types/standard.ts";
import { failMismatch, generateTypeTest, Type, toType } from "../types/type.ts";
import { allEqual, hashParts } from "../values/equality.ts";
import { type ReprParts, StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { FieldsObject } from "../values/struct.ts";

const FIELD_INFO = typeInfo("field");
const RECORD_INFO = typeInfo("record");

class Field extends StarlarkObject {
  constructor(
    readonly fieldType: Type,
    readonly defaultValue: Value | undefined,
  ) {
    super();
  }

  get type(): TypeInfo {
    return FIELD_INFO;
  }

  override reprParts(): ReprParts {
    const { fieldType, defaultValue } = this;
    return { open: "field(", close: ")", items: defaultValue === undefined ? [fieldType] : [fieldType, defaultValue] };
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.defaultValue ?? null);
  }
}

export class RecordType extends Callable {
  name = "anon";
  readonly code: Code = (site, ...slots) => this.instantiate(site, slots);
  exportedType: Type | undefined;
  private cachedSignature: Signature | undefined;

  constructor(
    readonly fieldNames: readonly string[],
    private readonly fields: readonly Field[],
  ) {
    super();
  }

  get signature(): Signature {
    const { fieldNames, fields } = this;
    this.asType();
    this.cachedSignature ??= new Signature(
      this.name,
      fieldNames.map((name, at) => ({ name, kind: "named", required: fields[at].defaultValue === undefined })),
    );
    return this.cachedSignature;
  }

  override exportAs(name: string): void {
    if (this.exportedType) return;
    this.name = name;
    this.exportedType = new Type(name, (value) => value instanceof RecordValue && value.recordType === this);
    this.exportedType.mark = { field: "recordType", value: this, isOnAll: true };
    this.exportedType.recordFields = { names: this.fieldNames, types: this.fields.map(({ fieldType }) => fieldType) };
  }

  override asType(): Type {
    return this.exportedType ?? fail("this `record()` has no name yet: keep it in a top-level variable");
  }

  override attribute(name: string): Value | undefined {
    return name === "type" ? this.name : undefined;
  }

  override attributeNames(): readonly string[] {
    return ["type"];
  }

  override reprParts(): ReprParts {
    return { open: "record(", close: ")", items: this.fields, labels: this.fieldNames.map((name) => `${name}=`) };
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const field of this.fields) visit(field);
  }

  /** As `instantiate`, with code for this shape. */
  protected override link(shape: CallShape): EntryPoint {
    const slots = this.signature.generateSlots(shape, this.signature.route(shape.positional, shape.names));
    const { fields } = this;
    const parts = new EntryParts({ type: this, RecordValue, at });
    const checks = slots.map((slot, n) =>
      slot ? `if(!${generateTypeTest(fields[n].fieldType, slot, parts.nameOf)})type.failField(site,${n},${slot});` : "",
    );
    if (fields.some(({ fieldType }) => fieldType.depth > 1)) checks.unshift("at(site);");
    const values = slots.map((slot, n) => slot ?? parts.nameOf(fields[n].defaultValue));
    return parts.generate(argumentNames(shape), `${checks.join("")}return new RecordValue(type,[${values}])`);
  }

  failField(site: number, slot: number, value: Value): never {
    at(site);
    return failMismatch(value, this.fields[slot].fieldType, `field \`${this.fieldNames[slot]}\` of \`${this.name}\``);
  }

  private instantiate(site: number, slots: (Value | undefined)[]): RecordValue {
    const { fields } = this;
    at(site);
    for (let slot = 0; slot < fields.length; slot++) {
      const { fieldType, defaultValue } = fields[slot];
      const value = slots[slot];
      if (value === undefined) slots[slot] = defaultValue;
      else if (!fieldType.matches(value)) this.failField(site, slot, value);
    }
    return new RecordValue(this, slots as Value[]);
  }
}

export class RecordValue extends FieldsObject {
  declare readonly recordType: RecordType;
  declare readonly names: readonly string[];
  declare readonly values: readonly Value[];

  constructor(recordType: RecordType, values: readonly Value[]) {
    super();
    this.names = recordType.fieldNames;
    this.values = values;
    this.frozen = false;
    this.recordType = recordType;
    this.hashCode = undefined;
  }

  get type(): TypeInfo {
    return RECORD_INFO;
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof RecordValue && other.recordType === this.recordType && allEqual(this.values, other.values);
  }

  override hash(): number {
    return hashParts(this, this.values);
  }

  override reprParts(): ReprParts {
    return this.fieldParts(`record[${this.recordType.name}]`);
  }
}

export const recordFunctions: readonly Member[] = [
  new NativeType({ name: "record", doc: "An immutable value with named, typed fields.", info: RECORD_INFO }).callable(
    {
      doc: "A new record type. Each argument is a type or a `field`. Assign it to a global, and call it with named fields.",
      params: { fields: p.namedRest(t.any) },
    },
    ({ fields }) =>
      new RecordType(
        fields.keys(),
        fields.values().map((field) => (field instanceof Field ? field : new Field(toType(field), undefined))),
      ),
  ),
  builtin(
    {
      name: "field",
      doc: "A field of a `record`, which may be left out if it has a default.",
      params: { type: p.positional(t.any), default: p.either(t.any).optional() },
      returns: t.any,
    },
    ({ type, default: defaultValue }) => {
      const fieldType = toType(type);
      if (defaultValue !== undefined) fieldType.check(defaultValue, "the default");
      return new Field(fieldType, defaultValue);
    },
  ),
];
