// Named groups of values, such as `json`, and the table of a program's predeclared names.

import { type ReprParts, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { FieldsObject } from "../values/struct.ts";

export const NAMESPACE_INFO: TypeInfo = typeInfo("namespace");

/** Names that a program may use without defining them. */
export type Globals = ReadonlyMap<string, Value>;

/** A builtin, type or namespace under its own name, or any value as `[name, value]`. */
export type Member = (Value & { readonly name: string }) | readonly [string, Value];

/** A later member replaces an earlier one of the same name. A `Globals` can be spread into the list. */
export function globalsOf(members: Iterable<Member>): Map<string, Value> {
  return new Map(Array.from(members, (member) => (isPair(member) ? member : [member.name, member])));
}

function isPair(member: Member): member is readonly [string, Value] {
  return Array.isArray(member);
}

export class Namespace extends FieldsObject {
  readonly names: readonly string[];
  readonly values: readonly Value[];

  constructor(
    readonly name: string,
    readonly doc: string,
    members: Globals,
  ) {
    super();
    this.names = [...members.keys()];
    this.values = [...members.values()];
  }

  get type(): TypeInfo {
    return NAMESPACE_INFO;
  }

  override reprParts(): ReprParts {
    return this.fieldParts("namespace");
  }
}

export function namespace({ name, doc }: { name: string; doc: string }, members: Iterable<Member>): Namespace {
  return new Namespace(name, doc, globalsOf(members));
}
