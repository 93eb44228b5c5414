// What a Starlark value is, and the hooks through which an object takes part in the language.

import type { Callable } from "../calls/callable.ts";
import type { Steps, Thread } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { spend } from "../limits.ts";
import type { Type } from "../types/type.ts";
import type { Dict } from "./dict.ts";

/** `null` is None. A `number` is always a safe integer, never -0, and a `bigint` never fits one. */
export type Value = null | boolean | number | bigint | string | StarlarkObject;

export type Int = number | bigint;

export type BinaryOperator = "+" | "-" | "*" | "/" | "//" | "%" | "&" | "|" | "^" | "<<" | ">>";

export interface Property {
  readonly name: string;
  readonly doc: string;
  readonly type: Type;
  get(self: Value, thread: Thread): Value;
}

/** What all values of one type share. Hosts use a `NativeType`. */
export interface TypeInfo {
  /** What `type(x)` returns. */
  readonly typeName: string;
  readonly methods: Map<string, Callable>;
  readonly properties: Map<string, Property>;
}

/** The names that any type declares as a property, from which the compiler guesses how an attribute is read. */
export const propertyNames = new Set<string>();

export function typeInfo(typeName: string): TypeInfo {
  return { typeName, methods: new Map(), properties: new Map() };
}

/** A value that prints as `open`, its items separated by commas, and `close`. */
export interface ReprParts {
  readonly open: string;
  readonly close: string;
  readonly items: readonly Value[];
  /** Text before each item, such as `name=`. */
  readonly labels?: readonly string[];
}

/** Everything but None, booleans, integers and strings. An optional hook that is absent is an unsupported operation. */
export abstract class StarlarkObject {
  /** Set by `freeze`, on objects that have `onFreeze`. */
  declare frozen?: boolean;
  /** The result of `hash`, once that is known. A class whose hash should always be kept starts it at 0. */
  declare hashCode?: number;

  abstract get type(): TypeInfo;

  /** An attribute beyond the declared methods and properties; `undefined` when there is none. */
  attribute?(name: string): Value | undefined;
  /** The names that `attribute` knows, for `dir` and for suggestions. */
  attributeNames?(): readonly string[];
  setAttribute?(name: string, value: Value): void;

  index?(key: Value): Value;
  setIndex?(key: Value, value: Value): void;
  /** The elements from `start` up to `stop`, already clamped to `length()`. */
  slice?(start: number, stop: number, step: number): Value;
  contains?(item: Value): boolean;
  /** What a loop visits. The caller does not change the array. */
  elements?(): readonly Value[];
  length?(): number;

  /** `this op other`, or `other op this` when `reflected`; `undefined` when the operands don't support it. */
  binary?(operator: BinaryOperator, other: Value, reflected: boolean): Value | undefined;
  /** Negative, zero or positive; `undefined` when the two have no order. */
  compare?(other: StarlarkObject): number | undefined;
  /** Objects without it are equal only to themselves. */
  equals?(other: StarlarkObject): boolean;
  /** Lets the object be `==` to a string, and `in` a list of strings. It is still a different dict key. */
  equalsString?(text: string): boolean;
  /** Equal objects have equal hashes; see `hash`, `hashString` and `identityHash`. Without it, not a dict key. */
  hash?(): number;

  /** Makes the object callable with any arguments. Both collections are the callee's to keep. */
  call?(positional: Value[], named: Dict<string>, thread: Thread): Value;
  /** What suspendable code uses in place of `call`, for an object that passes a call on. */
  beginCall?(positional: Value[], named: Dict<string>): Value | Steps;
  /** Makes the object callable as a declared function, which is faster than `call`. */
  callee?(): Callable | undefined;
  /** Makes the object usable in annotations and `isinstance`. */
  asType?(): Type | undefined;

  /** `<type name>` when neither this nor `reprParts` is there. */
  repr?(): string;
  /** For containers: gives `repr`, safe against cycles, and the indented form of `pprint`. */
  reprParts?(): ReprParts;
  /** `repr` when absent. */
  str?(): string;
  /** A plainer value that stands for this one in JSON. */
  toJson?(): Value;

  /** Called once, by `freeze`: pass every value that the object holds to `visit`. */
  onFreeze?(visit: (child: Value) => void): void;
  /** Called each time that the object is assigned to a global of the module that is running. */
  exportAs?(name: string, thread: Thread): void;

  truth(): boolean {
    return true;
  }
}

const NONE_INFO: TypeInfo = typeInfo("NoneType");
export const BOOL_INFO: TypeInfo = typeInfo("bool");
export const INT_INFO: TypeInfo = typeInfo("int");
export const STRING_INFO: TypeInfo = typeInfo("string");

export function isObject(value: Value | undefined): value is StarlarkObject {
  return typeof value === "object" && value !== null;
}

/** Only such an object can be nested too deeply, or have too many parts. */
export function holdsValues(object: StarlarkObject): boolean {
  return object.onFreeze !== undefined;
}

export function isInt(value: Value | undefined): value is Int {
  return typeof value === "number" || typeof value === "bigint";
}

export function typeOf(value: Value): TypeInfo {
  if (typeof value === "string") return STRING_INFO;
  if (typeof value === "object") return value === null ? NONE_INFO : value.type;
  return typeof value === "boolean" ? BOOL_INFO : INT_INFO;
}

export function typeName(value: Value): string {
  return typeOf(value).typeName;
}

export function truth(value: Value): boolean {
  if (value === true) return true;
  if (value === false || value === null) return false;
  return typeof value === "object" ? value.truth() : value !== "" && value !== 0;
}

/** The elements of an iterable. The array may be the value's own: copy it before changing or keeping it. */
export function elementsOf(value: Value): readonly Value[] {
  if (isObject(value) && value.elements) {
    const elements = value.elements();
    spend(elements.length);
    return elements;
  }
  const remedy = typeof value === "string" ? "use `.elems()` to visit the characters of a string" : undefined;
  return fail(`a value of type \`${typeName(value)}\` is not iterable`, { remedy });
}

/** Makes `value` and all that it holds immutable. */
export function freeze<T extends Value>(value: T): T {
  const pending: StarlarkObject[] = [];
  const visit = (child: Value): void => {
    if (!isObject(child) || child.frozen || !child.onFreeze) return;
    child.frozen = true;
    pending.push(child);
  };
  visit(value);
  for (let next = pending.pop(); next; next = pending.pop()) next.onFreeze?.(visit);
  return value;
}

/** For `onFreeze`. */
export function visitAll(values: readonly Value[], visit: (child: Value) => void): void {
  for (let at = 0; at < values.length; at++) if (typeof values[at] === "object") visit(values[at]);
}

/** A list, dict or set: it can change unless it is frozen or a loop is visiting it. */
export interface Mutable extends StarlarkObject {
  loops: number;
}

export function checkMutable(value: Mutable): void {
  if (value.frozen) {
    fail(`cannot change a frozen ${typeName(value)}`, {
      remedy: "values become immutable when the file or rule that made them finishes; change a copy",
    });
  }
  if (value.loops > 0) fail(`cannot change a ${typeName(value)} while a loop iterates over it`);
}

const ELLIPSIS_INFO = typeInfo("ellipsis");

class Ellipsis extends StarlarkObject {
  get type(): TypeInfo {
    return ELLIPSIS_INFO;
  }

  override repr(): string {
    return "Ellipsis";
  }
}

/** The value of `...`, which is there for `tuple[T, ...]`. */
export const ELLIPSIS: StarlarkObject = new Ellipsis();
