// The constructors and methods of lists, tuples and dicts.

import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { spend } from "../limits.ts";
import { clampBound } from "../runtime/collections.ts";
import { dictType, listType, t, tupleType } from "../types/standard.ts";
import { Dict } from "../values/dict.ts";
import { positionOf } from "../values/equality.ts";
import { checkMutable, elementsOf, type Value } from "../values/object.ts";
import { briefRepr } from "../values/repr.ts";
import { checkIndex, List, Tuple } from "../values/sequences.ts";

const item = p.positional(t.any);
const items = p.positional(t.iterable);
const bound = p.positional(t.noneOr(t.bigInt)).default(null);

function findOrFail(values: readonly Value[], wanted: Value): number {
  const at = positionOf(values, wanted);
  return at >= 0 ? at : fail(`\`${briefRepr(wanted)}\` is not in the list`);
}

tupleType.callable({ doc: "A tuple of the elements.", params: { items: items.default(Tuple.empty) } }, ({ items }) =>
  items instanceof Tuple ? items : new Tuple(elementsOf(items).slice()),
);

listType
  .callable(
    { doc: "A new list of the elements.", params: { items: items.default(List.empty) } },
    ({ items }) => new List(elementsOf(items).slice()),
  )
  .method({ name: "append", doc: "Adds `item` at the end.", params: { item } }, (self, { item }) => self.append(item))
  .method({ name: "extend", doc: "Adds the elements at the end.", params: { items } }, (self, { items }) =>
    self.extend(elementsOf(items)),
  )
  .method({ name: "clear", doc: "Removes every element." }, (self) => {
    checkMutable(self);
    self.items.length = 0;
  })
  .method(
    {
      name: "index",
      doc: "The position of the first `item` within `[start:end]`. It is an error if there is none.",
      params: { item, start: bound, end: bound },
      returns: t.int,
    },
    (self, { item, start, end }) => {
      const from = clampBound(start, self.items.length, 1, true);
      return from + findOrFail(self.items.slice(from, clampBound(end, self.items.length, 1, false)), item);
    },
  )
  .method(
    { name: "insert", doc: "Adds `item` before position `index`.", params: { index: p.positional(t.bigInt), item } },
    (self, { index, item }) => {
      checkMutable(self);
      spend(self.items.length);
      self.items.splice(clampBound(index, self.items.length, 1, true), 0, item);
    },
  )
  .method(
    {
      name: "pop",
      doc: "Removes and returns the element at `index`.",
      params: { index: p.positional(t.bigInt).default(-1) },
      returns: t.any,
    },
    (self, { index }) => {
      checkMutable(self);
      const at = checkIndex(index, self.items.length, self);
      spend(self.items.length - at);
      return at === self.items.length - 1 ? self.items.pop() : self.items.splice(at, 1)[0];
    },
  )
  .method(
    { name: "remove", doc: "Removes the first `item`. It is an error if there is none.", params: { item } },
    (self, { item }) => {
      checkMutable(self);
      self.items.splice(findOrFail(self.items, item), 1);
    },
  );

const key = p.positional(t.any);
const entries = { pairs: items.optional(), named: p.namedRest(t.any) };

function update(dict: Dict, pairs: Value | undefined, named: Dict<string>): Dict {
  if (pairs instanceof Dict) dict.update(pairs);
  else if (pairs !== undefined) {
    for (const pair of elementsOf(pairs)) {
      const parts = elementsOf(pair);
      if (parts.length !== 2) fail(`an entry of a dict must be a pair, but is \`${briefRepr(pair)}\``);
      dict.set(parts[0], parts[1]);
    }
  }
  dict.update(named);
  return dict;
}

dictType
  .callable(
    {
      doc: "A new dict of the entries of a dict or an iterable of pairs, and then the named arguments.",
      params: entries,
    },
    ({ pairs, named }) => {
      if (pairs === undefined) return named;
      return pairs instanceof Dict ? update(pairs.copy(), undefined, named) : update(new Dict(), pairs, named);
    },
  )
  .method({ name: "clear", doc: "Removes every entry." }, (self) => self.clear())
  .method(
    {
      name: "get",
      doc: "The value of `key`, or `default`.",
      params: { key, default: item.default(null) },
      returns: t.any,
    },
    (self, { key, default: fallback }) => {
      const value = self.get(key);
      return value === undefined ? fallback : value;
    },
  )
  .method({ name: "items", doc: "A new list of `(key, value)` pairs.", returns: listType }, (self) => {
    const values = self.values();
    return new List(self.keys().map((key, at) => new Tuple([key, values[at]])));
  })
  .method({ name: "keys", doc: "A new list of the keys.", returns: listType }, (self) => new List(self.keys().slice()))
  .method(
    { name: "values", doc: "A new list of the values.", returns: listType },
    (self) => new List(self.values().slice()),
  )
  .method(
    {
      name: "pop",
      doc: "Removes `key` and returns its value. Without a `default`, it is an error if it is not there.",
      params: { key, default: p.either(t.any).optional() },
      returns: t.any,
    },
    (self, { key, default: fallback }) => {
      const value = self.delete(key);
      if (value !== undefined) return value;
      return fallback === undefined ? self.failMissing(key) : fallback;
    },
  )
  .method({ name: "popitem", doc: "Removes the first entry and returns it as a pair.", returns: tupleType }, (self) => {
    checkMutable(self);
    const first = self.firstKey();
    return first === undefined ? fail("cannot pop from an empty dict") : new Tuple([first, self.delete(first) ?? null]);
  })
  .method(
    {
      name: "setdefault",
      doc: "The value of `key`, which is first set to `default` if it is not there.",
      params: { key, default: item.default(null) },
      returns: t.any,
    },
    (self, { key, default: fallback }) => {
      checkMutable(self);
      const value = self.get(key);
      if (value !== undefined) return value;
      self.set(key, fallback);
      return fallback;
    },
  )
  .method(
    {
      name: "update",
      doc: "Sets the entries of a dict or an iterable of pairs, and then the named arguments.",
      params: entries,
    },
    (self, { pairs, named }) => {
      update(self, pairs, named);
    },
  );

export const collectionTypes: readonly Member[] = [listType, tupleType, dictType];
