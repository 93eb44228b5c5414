// Functions with a signature, and calls of any value.

import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import { identityHash } from "../values/equality.ts";
import { isObject, StarlarkObject, type TypeInfo, typeInfo, type Value } from "../values/object.ts";
import { describeValue, reprOfParts } from "../values/repr.ts";
import { type CallShape, type EntryPoint, shapeOf } from "./shape.ts";
import type { Code, Signature } from "./signature.ts";
import { at, state } from "./thread.ts";

export const FUNCTION_INFO: TypeInfo = typeInfo("function");

export abstract class Callable extends StarlarkObject {
  /** The shape of the latest call, and its entry. */
  lastShape: CallShape | undefined = undefined;
  lastEntry: EntryPoint | undefined = undefined;
  private entries: WeakMap<CallShape, EntryPoint> | undefined = undefined;

  abstract readonly name: string;
  abstract get signature(): Signature;
  abstract get code(): Code;

  get type(): TypeInfo {
    return FUNCTION_INFO;
  }

  /** The same function for suspendable code, whose calls may give `Steps` in place of a value. */
  get suspendable(): Callable {
    return this;
  }

  /** For a single call: may skip code generation and return a slower form. */
  codeForOneCall(): Code {
    return this.code;
  }

  /** Fails if the shape does not fit the signature. */
  entry(shape: CallShape): EntryPoint {
    if (this.lastShape && this.lastEntry) {
      if (this.lastShape === shape) return this.lastEntry;
      this.entries ??= new WeakMap([[this.lastShape, this.lastEntry]]);
    }
    let entry = this.entries?.get(shape);
    if (!entry) {
      entry = this.link(shape);
      this.entries?.set(shape, entry);
    }
    this.lastShape = shape;
    this.lastEntry = entry;
    return entry;
  }

  protected link(shape: CallShape): EntryPoint {
    return this.signature.link(shape, this.code);
  }

  /** A call of no fixed shape, from the current site. `names` are distinct, and that array never changes. */
  invoke(
    self: Value | undefined,
    positional: readonly Value[],
    names: readonly string[],
    named: readonly Value[],
  ): Value {
    const { signature } = this;
    const route = signature.route(positional.length, names);
    return this.code.apply(self, signature.bind(state.site, route, positional, named));
  }

  override callee(): Callable {
    return this;
  }

  override hash(): number {
    return identityHash(this);
  }

  override repr(): string {
    return this.reprParts ? reprOfParts(this, this.reprParts()) : this.name;
  }
}

export function isCallable(value: Value): value is StarlarkObject {
  return isObject(value) && (value.call !== undefined || value.callee?.() !== undefined);
}

/** The function with a signature that a call of `value` reaches, if there is one. */
export function declaredCallee(value: Value): Callable | undefined {
  return isObject(value) ? value.callee?.() : undefined;
}

/** Calls a value, from a builtin or within `Thread.run`. The callee may keep `positional` and `named`. */
export function call(callee: Value, positional: Value[] = [], named?: Dict<string>): Value {
  if (!isObject(callee)) return failNotCallable(callee);
  const declared = callee.callee?.();
  if (declared) return declared.invoke(undefined, positional, named?.shareKeys() ?? [], named?.values() ?? []);
  return callee.call ? callee.call(positional, named ?? new Dict(), state.thread) : failNotCallable(callee);
}

/** The entry through which `callee` takes arguments of `shape`. */
export function entryOf(callee: Value, shape: CallShape): EntryPoint {
  const declared = declaredCallee(callee);
  if (declared) return declared.entry(shape);
  const { positional, names } = shape;
  return (site, ...values) => {
    at(site);
    return call(callee, values.slice(0, positional), new Dict(names, values.slice(positional)));
  };
}

const ONE_ARGUMENT = shapeOf("1");

const TWO_ARGUMENTS = shapeOf("2");

/** As `call`, but faster for a function that is called again and again. */
export function callWith(callee: Value, first: Value, second?: Value): Value {
  const { site } = state;
  if (second === undefined) return entryOf(callee, ONE_ARGUMENT)(site, first);
  return entryOf(callee, TWO_ARGUMENTS)(site, first, second);
}

/** For a builtin that calls `callee` many times with one argument. */
export function unaryCaller(callee: Value): (argument: Value) => Value {
  const { site } = state;
  let entry: EntryPoint | undefined;
  return (argument) => {
    entry ??= entryOf(callee, ONE_ARGUMENT);
    return entry(site, argument);
  };
}

function failNotCallable(value: Value): never {
  return fail(`cannot call ${describeValue(value)}`);
}
