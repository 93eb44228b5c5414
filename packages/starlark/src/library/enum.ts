// `enum`: types with a fixed set of values.

import { didYouMean } from "@bk/diagnostics";
import { builtin } from "../calls/builtin.ts";
import { Callable } from "../calls/callable.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { type Code, Signature } from "../calls/signature.ts";
import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { NativeType } from "../types/native-type.ts";
import { t } from "../types/standard.ts";
import { Type } from "../types/type.ts";
import { hashString } from "../values/equality.ts";
import { type ReprParts, StarlarkObject, type TypeInfo, type Value } from "../values/object.ts";
import { briefRepr } from "../values/repr.ts";
import { checkIndex, List } from "../values/sequences.ts";
import { quote } from "../values/text.ts";

const SIGNATURE = new Signature("enum", [{ name: "value", kind: "positional", required: true }]);

export class EnumType extends Callable {
  name = "enum()";
  readonly signature = SIGNATURE;
  readonly code: Code = (site, value) => this.byName.get(value as string) ?? this.failUnknown(site, value ?? null);
  readonly byName = new Map<string, EnumValue>();
  private readonly members: readonly EnumValue[];
  private exportedType: Type | undefined;

  constructor(names: readonly string[]) {
    super();
    for (const name of names) {
      if (this.byName.has(name)) fail(`the enum lists ${quote(name)} twice`);
      this.byName.set(name, new EnumValue(this, name, this.byName.size));
    }
    this.members = [...this.byName.values()];
  }

  override get type(): TypeInfo {
    return enumTypeType;
  }

  override exportAs(name: string): void {
    if (this.exportedType) return;
    this.name = name;
    this.exportedType = new Type(name, (value) => value instanceof EnumValue && value.enumType === this);
    this.exportedType.mark = { field: "enumType", value: this, isOnAll: true };
  }

  override asType(): Type {
    return this.exportedType ?? fail("this `enum()` has no name yet: keep it in a top-level variable");
  }

  override attribute(name: string): Value | undefined {
    return this.byName.get(name);
  }

  override attributeNames(): readonly string[] {
    return [...this.byName.keys()];
  }

  override length(): number {
    return this.byName.size;
  }

  override elements(): readonly Value[] {
    return this.members;
  }

  override index(key: Value): Value {
    return this.elements()[checkIndex(key, this.byName.size, this)];
  }

  override reprParts(): ReprParts {
    return { open: "enum(", close: ")", items: this.attributeNames() };
  }

  private failUnknown(site: number, value: Value): never {
    at(site);
    const names = this.attributeNames();
    const suggestion = typeof value === "string" ? didYouMean(value, names, quote) : undefined;
    const remedy = suggestion ?? `its values are ${briefRepr(new List([...names]))}`;
    return fail(`\`${briefRepr(value)}\` is not a value of \`${this.name}\``, { remedy });
  }
}

export class EnumValue extends StarlarkObject {
  override hashCode = 0;

  constructor(
    readonly enumType: EnumType,
    readonly value: string,
    readonly position: number,
  ) {
    super();
  }

  get type(): TypeInfo {
    return enumValueType;
  }

  override hash(): number {
    return hashString(this.value);
  }

  override repr(): string {
    return `${this.enumType.name}(${quote(this.value)})`;
  }

  override toJson(): Value {
    return this.value;
  }
}

const enumTypeType: NativeType<EnumType> = new NativeType<EnumType>({
  name: "enum type",
  typeName: "function",
  doc: "What `enum` returns.",
})
  .property({ name: "type", doc: "The name of the enum.", type: t.string }, (self) => self.name)
  .method(
    { name: "values", doc: "Its strings.", returns: t.list(t.string) },
    (self) => new List([...self.byName.keys()]),
  );

const enumValueType: NativeType<EnumValue> = new NativeType<EnumValue>({ name: "enum", doc: "One value of an enum." })
  .property({ name: "value", doc: "Its string.", type: t.string }, (self) => self.value)
  .property({ name: "index", doc: "Its position in the enum.", type: t.int }, (self) => self.position);

export const enumFunctions: readonly Member[] = [
  builtin(
    {
      name: "enum",
      doc:
        'A new type with the given values. For `E = enum("a", "b")`, `E("a")`, `E.a` and `E[0]` are the first, which has ' +
        "the attributes `value` and `index`. `E` can be iterated, and `E.values()` lists the strings.",
      params: { values: p.rest(t.string) },
      returns: t.any,
    },
    ({ values }) => new EnumType(values.items),
  ),
];
