// The constructor and methods of sets.

import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { setType, t } from "../types/standard.ts";
import type { Value } from "../values/object.ts";
import { briefRepr } from "../values/repr.ts";
import { List } from "../values/sequences.ts";
import { StarlarkSet } from "../values/set.ts";

const item = p.positional(t.any);
const other = p.positional(t.iterable);

function asSet(iterable: Value): StarlarkSet {
  return iterable instanceof StarlarkSet ? iterable : StarlarkSet.from(iterable);
}

setType
  .callable({ doc: "A new set of the elements.", params: { items: other.default(List.empty) } }, ({ items }) =>
    StarlarkSet.from(items),
  )
  .method({ name: "add", doc: "Adds `item`.", params: { item } }, (self, { item }) => self.add(item))
  .method({ name: "clear", doc: "Removes every element." }, (self) => self.clear())
  .method({ name: "discard", doc: "Removes `item` if it is there.", params: { item } }, (self, { item }) => {
    self.delete(item);
  })
  .method(
    { name: "remove", doc: "Removes `item`. It is an error if it is not there.", params: { item } },
    (self, { item }) => {
      if (!self.delete(item)) fail(`\`${briefRepr(item)}\` is not in the set`);
    },
  )
  .method({ name: "pop", doc: "Removes and returns the last element.", returns: t.any }, (self) => {
    const last = self.lastKey();
    if (last === undefined) fail("cannot pop from an empty set");
    self.delete(last);
    return last;
  })
  .method({ name: "update", doc: "Adds the elements of `other`.", params: { other } }, (self, { other }) =>
    self.update(other),
  )
  .method(
    { name: "issubset", doc: "Whether every element is in `other`.", params: { other }, returns: t.bool },
    (self, { other }) => self.isSubsetOf(asSet(other)),
  )
  .method(
    { name: "issuperset", doc: "Whether every element of `other` is in the set.", params: { other }, returns: t.bool },
    (self, { other }) => asSet(other).isSubsetOf(self),
  );

for (const [name, operator, which] of [
  ["union", "|", "in either"],
  ["intersection", "&", "in both"],
  ["difference", "-", "not in `other`"],
  ["symmetric_difference", "^", "in exactly one of the two"],
] as const) {
  const doc = `A new set of the elements that are ${which}. Between two sets, \`${operator}\` does the same.`;
  setType.method({ name, doc, params: { other }, returns: setType }, (self, { other }) =>
    self.binary(operator, asSet(other), false),
  );
}

export const setTypes: readonly Member[] = [setType];
