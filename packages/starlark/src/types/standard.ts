// The types of the language's own values, and `t`, which spells types in declarations.

import { isCallable } from "../calls/callable.ts";
import { LARGE_SIZE } from "../limits.ts";
import { DICT_INFO, Dict } from "../values/dict.ts";
import { FLOAT_INFO, Float } from "../values/numbers.ts";
import {
  BOOL_INFO,
  INT_INFO,
  type Int,
  isInt,
  isObject,
  STRING_INFO,
  type StarlarkObject,
  type Value,
} from "../values/object.ts";
import { LIST_INFO, List, type Sequence, TUPLE_INFO, Tuple } from "../values/sequences.ts";
import { SET_INFO, StarlarkSet } from "../values/set.ts";
import { STRUCT_INFO, Struct } from "../values/struct.ts";
import { countLargeContainer } from "../values/walk.ts";
import { NativeType } from "./native-type.ts";
import { anyType, containerType, neverType, noneType, Type, tupleOf, unionOf } from "./type.ts";

export const stringType: NativeType<string> = new NativeType({
  name: "str",
  doc: "An immutable sequence of Unicode code points.",
  info: STRING_INFO,
  matches: (value) => typeof value === "string",
});

export const boolType: NativeType<boolean> = new NativeType({
  name: "bool",
  doc: "`True` or `False`.",
  info: BOOL_INFO,
  matches: (value) => typeof value === "boolean",
});

export const intType: NativeType<Int> = new NativeType({
  name: "int",
  doc: "An integer of any size.",
  info: INT_INFO,
  matches: isInt,
});

export const floatType: NativeType<Float> = new NativeType({
  name: "float",
  doc: "A 64-bit floating-point number.",
  info: FLOAT_INFO,
  matches: (value) => value instanceof Float,
});

export const listType: NativeType<List> = new NativeType({
  name: "list",
  doc: "A mutable sequence. `list[T]` is the type of lists of `T`.",
  info: LIST_INFO,
  matches: (value) => value instanceof List,
});

export const tupleType: NativeType<Tuple> = new NativeType({
  name: "tuple",
  doc: "An immutable sequence. `tuple[T, ...]` is the type of tuples of `T`, and `(A, B)` the type of pairs.",
  info: TUPLE_INFO,
  matches: (value) => value instanceof Tuple,
});

export const dictType: NativeType<Dict> = new NativeType({
  name: "dict",
  doc: "A mutable mapping that keeps the order of insertion. `dict[K, V]` is the type of dicts from `K` to `V`.",
  info: DICT_INFO,
  matches: (value) => value instanceof Dict,
});

export const setType: NativeType<StarlarkSet> = new NativeType({
  name: "set",
  doc: "A mutable set that keeps the order of insertion. `set[T]` is the type of sets of `T`.",
  info: SET_INFO,
  matches: (value) => value instanceof StarlarkSet,
});

export const structType: NativeType<Struct> = new NativeType({
  name: "struct",
  doc: "An immutable group of named fields.",
  info: STRUCT_INFO,
  matches: (value) => value instanceof Struct,
});

stringType.mark = { primitive: "string", isOnAll: true };
boolType.mark = { primitive: "boolean", isOnAll: true };
intType.mark = { primitive: "number", isOnAll: false };
listType.mark = { field: "constructor", value: List, isOnAll: true };
tupleType.mark = { field: "constructor", value: Tuple, isOnAll: true };
dictType.mark = { field: "constructor", value: Dict, isOnAll: true };

const safeIntType = new Type<number>("int", (value) => typeof value === "number");
safeIntType.mark = { primitive: "number", isOnAll: true };

function allMatch(items: readonly Value[], type: Type): boolean {
  if (items.length >= LARGE_SIZE) countLargeContainer(items.length);
  if (type === anyType) return true;
  if (type === noneType) {
    for (let at = 0; at < items.length; at++) if (items[at] !== null) return false;
    return true;
  }
  if (type === stringType) {
    for (let at = 0; at < items.length; at++) if (typeof items[at] !== "string") return false;
    return true;
  }
  const { matches } = type;
  for (let at = 0; at < items.length; at++) if (!matches(items[at])) return false;
  return true;
}

function listOf<T extends Value>(item: Type<T>): Type<List<T>> {
  if (item === anyType) return listType as Type as Type<List<T>>;
  return containerType(`list[${item.name}]`, [item], (value) => value instanceof List && allMatch(value.items, item));
}

function tupleOfAll<T extends Value>(item: Type<T>): Type<Tuple<T>> {
  if (item === anyType) return tupleType as Type as Type<Tuple<T>>;
  return containerType(
    `tuple[${item.name}, ...]`,
    [item],
    (value) => value instanceof Tuple && allMatch(value.items, item),
  );
}

function setOf<T extends Value>(item: Type<T>): Type<StarlarkSet<T>> {
  if (item === anyType) return setType as Type as Type<StarlarkSet<T>>;
  return containerType(
    `set[${item.name}]`,
    [item],
    (value) => value instanceof StarlarkSet && allMatch(value.keys(), item),
  );
}

function dictOf<K extends Value, V extends Value>(key: Type<K>, item: Type<V>): Type<Dict<K, V>> {
  if (key === anyType && item === anyType) return dictType as Type as Type<Dict<K, V>>;
  return containerType(
    `dict[${key.name}, ${item.name}]`,
    [key, item],
    (value) => value instanceof Dict && allMatch(value.keys(), key) && allMatch(value.values(), item),
  );
}

/** The TypeScript type of the values that a `Type` matches. */
export type Matched<T> = T extends { matches(value: Value): value is infer V extends Value } ? V : never;

function union<Types extends readonly Type[]>(...types: Types): Type<Matched<Types[number]>> {
  return unionOf(types) as Type<Matched<Types[number]>>;
}

export const t = {
  any: anyType,
  never: neverType,
  none: noneType,
  bool: boolType as Type<boolean>,
  string: stringType as Type<string>,
  /** An integer that fits a JavaScript number. */
  int: safeIntType,
  /** An integer of any size. */
  bigInt: intType as Type<Int>,
  float: floatType as Type<Float>,
  struct: structType as Type<Struct>,
  callable: new Type<StarlarkObject>("typing.Callable", isCallable),
  /** Read it with `elementsOf`. */
  iterable: new Type<StarlarkObject>("typing.Iterable", (value) => isObject(value) && value.elements !== undefined),
  list: listOf,
  tuple: tupleOfAll,
  /** A tuple with one element of each type. */
  tupleOf: (...types: Type[]): Type<Tuple> => tupleOf(types),
  /** A list or a tuple; both have `items`. */
  sequence: <T extends Value>(item: Type<T>): Type<Sequence<T>> =>
    union(listOf(item), tupleOfAll(item)) as Type as Type<Sequence<T>>,
  set: setOf,
  dict: dictOf,
  union,
  noneOr: <T extends Value>(type: Type<T>): Type<T | null> => unionOf([noneType, type]) as Type<T | null>,
  /** One of the given strings. */
  oneOf: <const S extends string>(...choices: S[]): Type<S> =>
    new Type(choices.map((choice) => JSON.stringify(choice)).join(" | "), (value) => choices.includes(value as S)),
};
