// Loops that unpack `dict.items()` or `enumerate(…)`, and so need no tuples.

import { call } from "../calls/callable.ts";
import { at } from "../calls/thread.ts";
import { enumerateFunction } from "../library/iteration.ts";
import { Dict } from "../values/dict.ts";
import { StarlarkObject, type TypeInfo, type Value } from "../values/object.ts";
import { LIST_INFO, List } from "../values/sequences.ts";
import { type MethodSite, method } from "./dispatch.ts";

/** Stands for a new list of pairs, where only a loop can see it. Its elements are the pairs' second parts. */
export class Pairs extends StarlarkObject {
  /** `undefined` when they are the positions. */
  declare private readonly firsts: readonly Value[] | undefined;
  declare private readonly seconds: readonly Value[];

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

  override elements(): readonly Value[] {
    return this.seconds;
  }
}

/** `object.items()` */
export function itemPairs(object: Value, cache: MethodSite): Value {
  if (object instanceof Dict)
    return new Pairs(object.shareKeys(), object.frozen ? object.values() : object.values().slice());
  return method(object, cache)(cache.site, object);
}

/** `enumerate(iterable)` */
export function numberedPairs(iterable: Value, site: number): Value {
  if (iterable instanceof List) return new Pairs(undefined, iterable.frozen ? iterable.items : iterable.items.slice());
  at(site);
  return call(enumerateFunction, [iterable]);
}
