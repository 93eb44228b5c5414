// How generated code makes values. Where V8 has not inlined a constructor, which in a long function is nearly
// everywhere, `new` costs several times as much as a call of one of these.

import { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import { List, Tuple } from "../values/sequences.ts";
import { Struct } from "../values/struct.ts";

export function newList(items: Value[]): List {
  return new List(items);
}

export function newTuple(items: Value[]): Tuple {
  return new Tuple(items);
}

export function newDict(keys?: readonly Value[], values?: Value[]): Dict {
  return new Dict(keys, values);
}

export function newStruct(names: readonly string[], values: Value[]): Struct {
  return new Struct(names, values);
}
