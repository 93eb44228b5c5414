// Loops over `dict.items()`, `dict.keys()` and `enumerate(…)`, which need no tuples and no new list.

import { call } from "../calls/callable.ts";
import { at } from "../calls/thread.ts";
import { enumerateFunction } from "../library/iteration.ts";
import { Dict } from "../values/dict.ts";
import { StarlarkObject, type TypeInfo, type Value } from "../values/object.ts";
import { LIST_INFO, List } from "../values/sequences.ts";
import { StarlarkSet } from "../values/set.ts";
import { type MethodSite, method } from "./dispatch.ts";

/** Replaces a list of pairs that only a loop would see, so that no tuples are allocated. */
export class Pairs extends StarlarkObject {
  /** `undefined` when they are the positions. */
  declare private readonly firsts: readonly Value[] | undefined;
  declare readonly seconds: readonly Value[];

  constructor(firsts: readonly Value[] | undefined, seconds: readonly Value[]) {
    super();
    this.firsts = firsts;
    this.seconds = seconds;
  }

  get type(): TypeInfo {
    return LIST_INFO;
  }

  first(position: number): Value {
    return this.firsts === undefined ? position : this.firsts[position];
  }
}

/** `object.items()` */
export function itemPairs(object: Value, cache: MethodSite): Value {
  if (object instanceof Dict)
    return new Pairs(object.shareKeys(), object.frozen ? object.values() : object.values().slice());
  return method(object, cache)(cache.site, object);
}

/** `object.keys()` for a loop. A table replaces the list, since it can share the dict's keys. */
export function loopedKeys(object: Value, cache: MethodSite): Value {
  if (!(object instanceof Dict)) return method(object, cache)(cache.site, object);
  return object.frozen ? object : StarlarkSet.from(object);
}

/** `enumerate(iterable)` */
export function numberedPairs(iterable: Value, site: number): Value {
  if (iterable instanceof List) return new Pairs(undefined, iterable.frozen ? iterable.items : iterable.items.slice());
  at(site);
  return call(enumerateFunction, [iterable]);
}
