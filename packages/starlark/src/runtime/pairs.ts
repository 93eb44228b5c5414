// Loops over `dict.items()`, `dict.keys()` and `enumerate(…)`, which need no tuples and no new list.

import { call } from "../calls/callable.ts";
import { at } from "../calls/thread.ts";
import { enumerateFunction } from "../library/iteration.ts";
import { Dict, type KeyRun, newKeyRun } from "../values/dict.ts";
import { KeyTable } from "../values/key-table.ts";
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

/** `object.keys()` for a loop. A table replaces the list: it shares the keys, and is known to be distinct. */
export function loopedKeys(object: Value, cache: MethodSite): Value {
  if (!(object instanceof Dict)) return method(object, cache)(cache.site, object);
  return object.frozen ? object : StarlarkSet.from(object);
}

/** For a loop whose one variable takes the elements of `subject`. */
export function runOfKeys(subject: Value): KeyRun | undefined {
  return subject instanceof KeyTable ? newKeyRun() : undefined;
}

/** For a loop over what `itemPairs` may have given. */
export function runOfItems(subject: Value): KeyRun | undefined {
  return subject instanceof Pairs ? newKeyRun() : undefined;
}

/** `enumerate(iterable)` */
export function numberedPairs(iterable: Value, site: number): Value {
  if (iterable instanceof List) return new Pairs(undefined, iterable.frozen ? iterable.items : iterable.items.slice());
  at(site);
  return call(enumerateFunction, [iterable]);
}
