// Calls and attribute accesses, for generated code. Each site remembers how it was last resolved.

import { Callable, call, entryOf } from "../calls/callable.ts";
import type { Entry, Shape } from "../calls/shape.ts";
import { at, state } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import { elementsOf, isObject, type Property, type TypeInfo, typeName, typeOf, type Value } from "../values/object.ts";
import { describeValue } from "../values/repr.ts";
import { concatArrays } from "../values/sequences.ts";
import { FieldsObject } from "../values/struct.ts";
import { getAttribute } from "./attributes.ts";

export class AttributeSite {
  /** The fields of the last `FieldsObject` seen here, and the position of `name` among them. */
  fields: readonly string[] | undefined = undefined;
  position = 0;
  /** The last type seen here that declares `name`, and what it declares. */
  owner: TypeInfo | undefined = undefined;
  property: Property | undefined = undefined;

  constructor(
    readonly name: string,
    readonly site: number,
  ) {}
}

export function attribute(object: Value, cache: AttributeSite): Value {
  if (object instanceof FieldsObject && object.names === cache.fields) return object.values[cache.position];
  return findAndRemember(object, cache);
}

function findAndRemember(object: Value, cache: AttributeSite): Value {
  at(cache.site);
  const { name } = cache;
  const owner = typeOf(object);
  if (owner !== cache.owner) {
    cache.owner = owner;
    cache.property = owner.properties.get(name);
  }
  if (cache.property) return cache.property.get(object, state.thread);
  if (object instanceof FieldsObject && object.attribute === FieldsObject.prototype.attribute) {
    const position = object.names.indexOf(name);
    if (position >= 0) {
      cache.fields = object.names;
      cache.position = position;
      return object.values[position];
    }
  }
  return getAttribute(object, name);
}

/** The value comes first, since it is evaluated first. */
export function setAttribute(value: Value, object: Value, name: string, site: number): void {
  at(site);
  if (isObject(object) && object.setAttribute) object.setAttribute(name, value);
  else fail(`cannot assign to the attribute \`${name}\` of a value of type \`${typeName(object)}\``);
}

export function entry(callee: Value, shape: Shape, site: number): Entry {
  if (callee instanceof Callable && callee.lastShape === shape) return callee.lastEntry as Entry;
  at(site);
  return entryOf(callee, shape);
}

export class MethodSite {
  /** The last type seen here, and the entry of its method if it declares one. */
  owner: TypeInfo | undefined = undefined;
  entry: Entry | undefined = undefined;

  constructor(
    readonly attribute: AttributeSite,
    readonly shape: Shape,
    readonly site: number,
  ) {}
}

/** The entry for `object.name(…)`, which is to be called with `object` as `this`. */
export function method(object: Value, cache: MethodSite): Entry {
  const owner = typeOf(object);
  if (owner !== cache.owner) {
    at(cache.site);
    cache.entry = owner.methods.get(cache.attribute.name)?.entry(cache.shape);
    cache.owner = owner;
  }
  return cache.entry ?? entry(attribute(object, cache.attribute), cache.shape, cache.site);
}

/** A call with `*rest` or `**namedRest`. `listed` and `named` are the arguments of `shape`. */
export function callSpread(
  callee: Value,
  shape: Shape,
  listed: Value[],
  named: Value[],
  rest: Value | undefined,
  namedRest: Value | undefined,
  site: number,
  finish: (...args: Parameters<typeof callWithNames>) => unknown = callWithNames,
): unknown {
  at(site);
  const positional = rest === undefined ? listed : concatArrays(listed, elementsOf(rest));
  if (namedRest === undefined) return finish(callee, positional, shape.names, named);
  if (!(namedRest instanceof Dict))
    fail(`the argument after \`**\` must be a dict, but is ${describeValue(namedRest)}`);
  const { names } = shape;
  const keys = names.length === 0 ? namedRest.shareKeys() : namedRest.keys();
  for (const key of keys) {
    if (typeof key !== "string")
      fail(`the names of \`**\` arguments must be strings, but one is ${describeValue(key)}`);
    for (const name of names) if (name === key) fail(`the argument \`${key}\` is given twice`);
  }
  const allNames = names.length === 0 ? keys : concatArrays(names, keys);
  return finish(callee, positional, allNames, concatArrays(named, namedRest.values()));
}

function callWithNames(callee: Value, positional: Value[], names: readonly string[], named: Value[]): Value {
  if (callee instanceof Callable) return callee.invoke(undefined, positional, names, named);
  return call(callee, positional, new Dict(names, named));
}
