// Run-time types: what annotations, `isinstance` and the parameters of builtins check values against.

import { fail } from "../errors.ts";
import { hashString } from "../values/equality.ts";
import { isObject, StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { describeValue } from "../values/repr.ts";
import { List, Tuple } from "../values/sequences.ts";
import { compareStrings } from "../values/text.ts";

export const TYPE_INFO: TypeInfo = typeInfo("type");

export class Type<T extends Value = Value> extends StarlarkObject {
  readonly matches: (value: Value) => value is T;

  constructor(
    /** As written in an annotation. */
    readonly name: string,
    matches: (value: Value) => boolean,
    /** For a union, its members. */
    readonly alternatives?: readonly Type[],
  ) {
    super();
    this.matches = matches as (value: Value) => value is T;
  }

  get type(): TypeInfo {
    return TYPE_INFO;
  }

  /** Returns `value`, or fails with "`subject` must be …". */
  check(value: Value, subject: string): T {
    return this.matches(value) ? value : failMismatch(value, this, subject);
  }

  override asType(): Type {
    return this;
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof Type && other.name === this.name;
  }

  override hash(): number {
    return hashString(this.name);
  }

  override repr(): string {
    return this.name;
  }
}

export const anyType: Type = new Type("typing.Any", () => true);
export const neverType: Type<never> = new Type("typing.Never", () => false);
export const noneType: Type<null> = new Type("None", (value) => value === null);

export function failMismatch(value: Value, type: Type, subject: string): never {
  const isTooLarge = typeof value === "bigint" && type.matches(0);
  const remedy = isTooLarge ? "it must be between -2⁵³ and 2⁵³" : undefined;
  return fail(`${subject} must be \`${type.name}\`, but is ${describeValue(value)}`, { remedy });
}

/** The type that a value stands for in an annotation; fails if there is none. */
export function toType(value: Value): Type {
  if (value === null) return noneType;
  if (value instanceof Tuple) return tupleOf(value.items.map(toType));
  // An older spelling of `A | B`.
  if (value instanceof List && value.items.length > 1) return unionOf(value.items.map(toType));
  const type = isObject(value) ? value.asType?.() : undefined;
  if (type) return type;
  const ifList = value instanceof List ? "write the type of a list as `list[T]`" : undefined;
  const remedy = typeof value === "string" ? "write the type itself, without quotes" : ifList;
  return fail(`${describeValue(value)} is not a type`, { remedy });
}

export function unionOf(types: readonly Type[]): Type {
  const members: Type[] = [];
  const names: string[] = [];
  for (const type of types) {
    for (const member of type.alternatives ?? [type]) {
      if (member === anyType) return anyType;
      if (member === neverType || members.includes(member)) continue;
      members.push(member);
      if (!names.includes(member.name)) names.push(member.name);
    }
  }
  if (members.length <= 1) return members[0] ?? neverType;
  const name = names.sort(compareStrings).join(" | ");
  return new Type(name, matchesOneOf(members), members);
}

function matchesOneOf(types: readonly Type[]): (value: Value) => boolean {
  const tests = types.filter((type) => type !== noneType).map((type): ((value: Value) => boolean) => type.matches);
  const matches = tests.reduce((first, second) => (value) => first(value) || second(value));
  return tests.length < types.length ? (value) => value === null || matches(value) : matches;
}

/** Tuples with one element of each type. */
export function tupleOf(types: readonly Type[]): Type<Tuple> {
  return new Type(
    `(${types.map((type) => type.name).join(", ")}${types.length === 1 ? "," : ""})`,
    (value) =>
      value instanceof Tuple &&
      value.items.length === types.length &&
      types.every((type, at) => type.matches(value.items[at])),
  );
}
