// Reading attributes of any value.

import { didYouMean } from "@bk/diagnostics";
import { type Callable, FUNCTION_INFO } from "../calls/callable.ts";
import { type Steps, state } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import type { Dict } from "../values/dict.ts";
import { isObject, StarlarkObject, type TypeInfo, typeName, typeOf, type Value } from "../values/object.ts";
import { compareStrings } from "../values/text.ts";

export class BoundMethod extends StarlarkObject {
  constructor(
    readonly self: Value,
    readonly method: Callable,
  ) {
    super();
  }

  get type(): TypeInfo {
    return FUNCTION_INFO;
  }

  override call(positional: Value[], named: Dict<string>): Value {
    return this.method.invoke(this.self, positional, named.shareKeys(), named.values());
  }

  override beginCall(positional: Value[], named: Dict<string>): Value | Steps {
    return this.method.suspendable.invoke(this.self, positional, named.shareKeys(), named.values());
  }

  override repr(): string {
    return this.method.name;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.self);
  }
}

/** `undefined` when there is no such attribute. */
export function findAttribute(value: Value, name: string): Value | undefined {
  const { methods, properties } = typeOf(value);
  const property = properties.get(name);
  if (property) return property.get(value, state.thread);
  const method = methods.get(name);
  if (method) return new BoundMethod(value, method);
  return isObject(value) ? value.attribute?.(name) : undefined;
}

export function getAttribute(value: Value, name: string): Value {
  const found = findAttribute(value, name);
  if (found !== undefined) return found;
  const remedy = didYouMean(name, attributeNames(value));
  return fail(`a value of type \`${typeName(value)}\` has no attribute \`${name}\``, { remedy });
}

/** Sorted, as `dir` returns them. */
export function attributeNames(value: Value): string[] {
  const { methods, properties } = typeOf(value);
  const own = (isObject(value) && value.attributeNames?.()) || [];
  return [...new Set([...methods.keys(), ...properties.keys(), ...own])].sort(compareStrings);
}

/** Does not evaluate a declared property, which may fail. */
export function hasAttribute(value: Value, name: string): boolean {
  return typeOf(value).properties.has(name) || findAttribute(value, name) !== undefined;
}
