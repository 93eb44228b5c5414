// Declarations of a builtin's parameters, from which its TypeScript argument types come.

import type { Type } from "../types/type.ts";
import type { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import type { Tuple } from "../values/sequences.ts";
import type { ParameterKind } from "./signature.ts";

/** `T` is what the implementation receives. */
export class Param<T = Value | undefined> {
  declare readonly received: T;

  constructor(
    readonly kind: ParameterKind,
    /** For `rest` and `namedRest`, the type of each argument. */
    readonly type: Type,
    readonly required: boolean,
    readonly defaultValue?: Value,
    readonly description?: string,
  ) {}

  /** The default is shared by all calls: use `List.empty` and `Dict.empty`. */
  default(value: T & Value): Param<T> {
    return new Param(this.kind, this.type, false, value, this.description);
  }

  /** The implementation receives `undefined` when the argument is left out. */
  optional(): Param<T | undefined> {
    return new Param(this.kind, this.type, false, undefined, this.description);
  }

  doc(description: string): Param<T> {
    return new Param(this.kind, this.type, this.required, this.defaultValue, description);
  }
}

/** The kinds of parameter, in the order in which they must be declared. */
export const p = {
  positional: <T extends Value>(type: Type<T>): Param<T> => new Param("positional", type, true),
  /** By position or by name. */
  either: <T extends Value>(type: Type<T>): Param<T> => new Param("either", type, true),
  /** `*args` */
  rest: <T extends Value>(type: Type<T>): Param<Tuple<T>> => new Param("rest", type, false),
  named: <T extends Value>(type: Type<T>): Param<T> => new Param("named", type, true),
  /** `**kwargs` */
  namedRest: <T extends Value>(type: Type<T>): Param<Dict<string, T>> => new Param("namedRest", type, false),
};

export type Params = Readonly<Record<string, Param<unknown>>>;

export type Args<P extends Params> = { readonly [Name in keyof P]: P[Name]["received"] };
