// Run-time types: what annotations, `isinstance` and the parameters of builtins check values against.

import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { MAX_TYPE_LENGTH, work } from "../limits.ts";
import { hashString } from "../values/equality.ts";
import { isObject, StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { describeValue } from "../values/repr.ts";
import { List, Tuple } from "../values/sequences.ts";
import { compareStrings } from "../values/text.ts";
import { countParts, descend } from "../values/walk.ts";

export const TYPE_INFO: TypeInfo = typeInfo("type");

/** A cheap test that only values of one type pass. If `isOnAll`, all of them pass it, so no full check is needed. */
export type Mark = { readonly isOnAll: boolean } & (
  | { readonly primitive: "string" | "boolean" | "number" }
  | { readonly field: "constructor" | "type" | "recordType" | "enumType"; readonly value: object }
);

export class Type<T extends Value = Value> extends StarlarkObject {
  readonly matches: (value: Value) => value is T;
  declare mark: Mark | undefined;
  /** For a record type: its values hold these fields in this order, and each has been checked. */
  declare recordFields?: { readonly names: readonly string[]; readonly types: readonly Type[] };

  constructor(
    /** As written in an annotation. */
    readonly name: string,
    matches: (value: Value) => boolean,
    /** For a union, its members. */
    readonly alternatives?: readonly Type[],
    /** How many levels of containers `matches` looks into. */
    readonly depth = 0,
  ) {
    super();
    this.matches = matches as (value: Value) => value is T;
    this.mark = undefined;
  }

  get type(): TypeInfo {
    return TYPE_INFO;
  }

  /** `matches`, recording `site` first if the check can be interrupted, as only one of nested containers can. */
  matchesAt(site: number): (value: Value) => boolean {
    const { matches } = this;
    if (this.depth < 2) return matches;
    return (value) => {
      at(site);
      return matches(value);
    };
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
  if (value instanceof Tuple || (value instanceof List && value.items.length > 1))
    return descend(sequenceToType, value, undefined);
  const type = isObject(value) ? value.asType?.() : undefined;
  if (type) return type;
  const ifList = value instanceof List ? "write the type of a list as `list[T]`" : undefined;
  const remedy = typeof value === "string" ? "write the type itself, without quotes" : ifList;
  return fail(`${describeValue(value)} is not a type`, { remedy });
}

function sequenceToType(sequence: List | Tuple): Type {
  countParts(sequence.items.length);
  const types = sequence.items.map(toType);
  // A list is an older spelling of `A | B`.
  return sequence instanceof Tuple ? tupleOf(types) : unionOf(types);
}

export function unionOf(types: readonly Type[]): Type {
  const members: Type[] = [];
  const names: string[] = [];
  for (const type of types) {
    for (const member of type.alternatives ?? [type]) {
      if (member === anyType) return anyType;
      if (member === neverType || members.includes(member)) continue;
      work(members.push(member));
      if (!names.includes(member.name)) names.push(member.name);
    }
  }
  if (members.length <= 1) return members[0] ?? neverType;
  const name = names.sort(compareStrings).join(" | ");
  return new Type(name, matchesOneOf(members), members, deepest(members));
}

function matchesOneOf(types: readonly Type[]): (value: Value) => boolean {
  const tests = types.filter((type) => type !== noneType).map((type): ((value: Value) => boolean) => type.matches);
  const matches = tests.reduce((first, second) => (value) => first(value) || second(value));
  return tests.length < types.length ? (value) => value === null || matches(value) : matches;
}

/** Tuples with one element of each type. */
export function tupleOf(types: readonly Type[]): Type<Tuple> {
  checkTypeLength(types.reduce((length, { name }) => length + name.length, 0));
  return containerType(
    `(${types.map((type) => type.name).join(", ")}${types.length === 1 ? "," : ""})`,
    types,
    (value) =>
      value instanceof Tuple &&
      value.items.length === types.length &&
      types.every((type, at) => type.matches(value.items[at])),
  );
}

/** A type whose `matches` checks the elements of a container against `members`. */
export function containerType<T extends Value>(
  name: string,
  members: readonly Type[],
  matches: (value: Value) => boolean,
): Type<T> {
  checkTypeLength(name.length);
  const depth = deepest(members) + 1;
  if (depth === 1) return new Type(name, matches, undefined, depth);
  const step = (value: StarlarkObject): boolean => {
    countParts(value.length?.() ?? 0);
    return matches(value);
  };
  return new Type(name, (value) => isObject(value) && descend(step, value, undefined), undefined, depth);
}

export function checkTypeLength(length: number): void {
  if (length > MAX_TYPE_LENGTH) fail(`a type may be at most ${MAX_TYPE_LENGTH} characters long when it is written out`);
}

function deepest(types: readonly Type[]): number {
  return types.reduce((depth, type) => Math.max(depth, type.depth), 0);
}

// Type checks in generated code. Inlining them gives V8 type feedback for each site, and most need no call.

const MAX_ALTERNATIVES_IN_LINE = 8;

/** Gives the name by which generated code knows a value. */
export type Namer = (value: unknown) => string;

/** A JavaScript boolean: whether `variable` is of the type. Pass `site` unless the code has recorded it. */
export function generateTypeTest(type: Type, variable: string, nameOf: Namer, site?: number): string {
  if (type === anyType) return "true";
  if (type === noneType) return `(${variable}===null)`;
  const { alternatives, mark } = type;
  if (alternatives && alternatives.length <= MAX_ALTERNATIVES_IN_LINE)
    return `(${alternatives.map((member) => generateTypeTest(member, variable, nameOf, site)).join("||")})`;
  const call = (): string => `${nameOf(site === undefined ? type.matches : type.matchesAt(site))}(${variable})`;
  if (!mark) return call();
  const test =
    "primitive" in mark
      ? `typeof ${variable}==="${mark.primitive}"`
      : `${variable}?.${mark.field}===${nameOf(mark.value)}`;
  return mark.isOnAll ? `(${test})` : `(${test}||${call()})`;
}
