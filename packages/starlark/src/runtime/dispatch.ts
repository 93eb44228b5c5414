// Calls and attribute accesses, for generated code. Each site remembers how it was last resolved.

import { Callable, call, declaredCallee, entryOf } from "../calls/callable.ts";
import type { CallShape, EntryPoint } from "../calls/shape.ts";
import { at, state } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import { isObject, type Property, type TypeInfo, typeName, typeOf, type Value } from "../values/object.ts";
import { FieldsObject, positionAmong } from "../values/struct.ts";
import { BoundMethod, findAttribute, getAttribute } from "./attributes.ts";

/** An inline cache for one attribute access. Generated code reads it directly, for V8's per-site type feedback. */
export class AttributeSite {
  /** The fields of the last `FieldsObject` seen here, and the position of `name` among them. */
  declare fields: readonly string[] | null;
  declare position: number;
  /** The last type seen here that declares `name` as a property, and how to read that. */
  declare owner: TypeInfo | null;
  declare get: Property["get"] | undefined;
  declare readonly name: string;
  declare readonly site: number;

  constructor(name: string, site: number) {
    this.fields = null;
    this.position = 0;
    this.owner = null;
    this.get = undefined;
    this.name = name;
    this.site = site;
  }
}

export function attribute(object: Value, cache: AttributeSite): Value {
  const found = findCaching(object, cache);
  return found === undefined ? getAttribute(object, cache.name) : found;
}

/** `getattr(object, "name", fallback)` */
export function attributeOr(object: Value, fallback: Value, cache: AttributeSite): Value {
  let found = findCaching(object, cache);
  if (found === undefined) found = findAttribute(object, cache.name);
  return found === undefined ? fallback : found;
}

/** Finds only fields and properties. */
function findCaching(object: Value, cache: AttributeSite): Value | undefined {
  const { name } = cache;
  if (object instanceof FieldsObject && object.names === cache.fields) return object.values[cache.position];
  at(cache.site);
  const owner = typeOf(object);
  const property = owner.properties.get(name);
  if (property) {
    cache.owner = owner;
    cache.get = property.get;
    return property.get(object, state.thread);
  }
  if (object instanceof FieldsObject && object.attribute === FieldsObject.prototype.attribute) {
    const position = positionAmong(object.names, name);
    if (position >= 0) {
      cache.fields = object.names;
      cache.position = position;
      return object.values[position];
    }
  }
  return undefined;
}

/** The value comes first, since it is evaluated first. */
export function setAttribute(value: Value, object: Value, name: string, site: number): void {
  at(site);
  if (isObject(object) && object.setAttribute) object.setAttribute(name, value);
  else fail(`cannot assign to the attribute \`${name}\` of a value of type \`${typeName(object)}\``);
}

export function entry(callee: Value, shape: CallShape, site: number): EntryPoint {
  if (callee instanceof Callable && callee.lastShape === shape) return callee.lastEntry as EntryPoint;
  at(site);
  return entryOf(callee, shape);
}

/** As `entry`, without generating code: for a call that is made only once. */
export function singleCall(callee: Value, { positional, names }: CallShape, site: number): (values: Value[]) => Value {
  at(site);
  const bound = callee instanceof BoundMethod ? callee : undefined;
  const declared = bound?.method ?? declaredCallee(callee);
  const route = declared?.signature.route(positional, names);
  return (values) => {
    at(site);
    const listed = names.length === 0 ? values : values.slice(0, positional);
    const named = positional === 0 && names.length > 0 ? values : values.slice(positional);
    if (!declared || !route) return call(callee, listed, new Dict(names, named));
    return declared.codeForOneCall().apply(bound?.self, declared.signature.bind(site, route, listed, named));
  };
}

export class MethodSite {
  /** The last type seen here that declares the method, and its entry. Generated code looks here first. */
  owner: TypeInfo | null = null;
  entry: EntryPoint | undefined = undefined;

  constructor(
    readonly attribute: AttributeSite,
    readonly shape: CallShape,
    readonly site: number,
  ) {}
}

/** The entry for `object.name(…)`, which takes `object` after the site. */
export function method(object: Value, cache: MethodSite): EntryPoint {
  const owner = typeOf(object);
  if (owner === cache.owner) return cache.entry as EntryPoint;
  const declared = owner.methods.get(cache.attribute.name);
  if (!declared) return withoutReceiver(entry(attribute(object, cache.attribute), cache.shape, cache.site));
  at(cache.site);
  cache.entry = declared.entry(cache.shape);
  cache.owner = owner;
  return cache.entry;
}

/** For an attribute that is called, but is no method. */
export function withoutReceiver(callee: EntryPoint): EntryPoint {
  return (site, _, ...values) => callee(site, ...values);
}
