// Functions over iterables.

import { type Builtin, builtin } from "../calls/builtin.ts";
import { unaryCaller } from "../calls/callable.ts";
import type { Member } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { locks, unlockTo } from "../calls/thread.ts";
import { callingBack } from "../calls/waiting.ts";
import { fail } from "../errors.ts";
import { work } from "../limits.ts";
import { beginLoop } from "../runtime/collections.ts";
import { t } from "../types/standard.ts";
import { compare } from "../values/equality.ts";
import { elementsOf, truth, type Value } from "../values/object.ts";
import { Range } from "../values/range.ts";
import { List, Tuple } from "../values/sequences.ts";
import { compareStrings, isNarrow } from "../values/text.ts";

const items = p.positional(t.iterable);
const key = p.named(t.noneOr(t.callable)).default(null);
const returns = t.list(t.any);

/** Calls `callee` on each element, during which the iterable cannot change. */
function mapElements(iterable: Value, callee: Value): Value[] {
  const { count } = locks;
  const results = (beginLoop(iterable) ?? elementsOf(iterable)).map(unaryCaller(callee));
  unlockTo(count);
  return results;
}

function candidates(args: Tuple): Value {
  return args.items.length === 1 ? args.items[0] : args;
}

function extremum(name: string, adjective: string, sign: number): Builtin {
  return callingBack(
    {
      name,
      doc: `The ${adjective} of the arguments, or of the elements of a single argument. \`key\` gives what to compare.`,
      params: { args: p.rest(t.any), key },
      returns: t.any,
    },
    { param: "key", over: ({ args }) => candidates(args) },
    ({ args, key }) => {
      const iterable = candidates(args);
      const values = elementsOf(iterable);
      if (values.length === 0) fail(`\`${name}\` needs at least one value, but the sequence is empty`);
      const keys = key === null ? values : mapElements(iterable, key);
      let best = 0;
      for (let at = 1; at < keys.length; at++) if (compare(keys[at], keys[best]) * sign > 0) best = at;
      return values[best];
    },
  );
}

const MAX_SORTED_BY_INSERTION = 12;
/** The default string sort is the fastest but cannot be interrupted, so its input is limited to this size. */
const MAX_SORTED_AT_ONCE = 2 ** 24;

function sort(values: readonly Value[], keys: readonly Value[], reverse: boolean): Value[] {
  if (values.length <= MAX_SORTED_BY_INSERTION) return sortFew(values.slice(), keys.slice(), reverse);
  if (keys === values && values.every((value) => typeof value === "string") && fitOneSort(values)) {
    const sorted = values.toSorted(values.every(isNarrow) ? undefined : compareStrings);
    return reverse ? sorted.reverse() : sorted;
  }
  const positions = values.map((_, at) => at);
  positions.sort((a, b) => {
    work(1);
    return reverse ? compare(keys[b], keys[a]) : compare(keys[a], keys[b]);
  });
  return positions.map((at) => values[at]);
}

function fitOneSort(texts: readonly string[]): boolean {
  let size = 0;
  for (const text of texts) size += text.length + 16;
  return size <= MAX_SORTED_AT_ONCE;
}

/** An in-place insertion sort, which is faster than `Array.sort` on a few elements. */
function sortFew(values: Value[], keys: Value[], reverse: boolean): Value[] {
  for (let next = 1; next < keys.length; next++) {
    const key = keys[next];
    const value = values[next];
    let at = next;
    for (; at > 0 && (reverse ? compare(keys[at - 1], key) : compare(key, keys[at - 1])) < 0; at--) {
      keys[at] = keys[at - 1];
      values[at] = values[at - 1];
    }
    keys[at] = key;
    values[at] = value;
  }
  return values;
}

function zip(iterables: readonly Value[]): List {
  const columns: (Range | readonly Value[])[] = [];
  let count = iterables.length === 0 ? 0 : Infinity;
  for (const iterable of iterables) {
    const column = iterable instanceof Range ? iterable : elementsOf(iterable);
    count = Math.min(count, column instanceof Range ? column.count : column.length);
    columns.push(column);
  }
  const rows = new List();
  for (let at = 0; at < count; at++) {
    work(columns.length);
    const row = new Array<Value>(columns.length);
    for (let part = 0; part < row.length; part++) {
      const column = columns[part];
      row[part] = column instanceof Range ? column.at(at) : column[at];
    }
    rows.append(new Tuple(row));
  }
  return rows;
}

export const enumerateFunction = builtin(
  {
    name: "enumerate",
    doc: "A list of `(index, element)` pairs.",
    params: { items, start: p.either(t.int).default(0) },
    returns,
  },
  ({ items, start }) => new List(elementsOf(items).map((item, at) => new Tuple([start + at, item]))),
);

export const iterationFunctions: readonly Member[] = [
  extremum("min", "least", -1),
  extremum("max", "greatest", 1),
  builtin({ name: "all", doc: "Whether every element is true.", params: { items }, returns: t.bool }, ({ items }) =>
    elementsOf(items).every(truth),
  ),
  builtin({ name: "any", doc: "Whether some element is true.", params: { items }, returns: t.bool }, ({ items }) =>
    elementsOf(items).some(truth),
  ),
  enumerateFunction,
  builtin(
    { name: "reversed", doc: "A list of the elements, last first.", params: { items }, returns },
    ({ items }) => new List(elementsOf(items).toReversed()),
  ),
  callingBack(
    {
      name: "sorted",
      doc: "A list of the elements in order; equal ones keep theirs. `key` gives what to compare.",
      params: { items, key, reverse: p.named(t.bool).default(false) },
      returns,
    },
    { param: "key", over: ({ items }) => items },
    ({ items, key, reverse }) => {
      const values = elementsOf(items);
      return new List(sort(values, key === null ? values : mapElements(items, key), reverse));
    },
  ),
  builtin(
    {
      name: "zip",
      doc: "A list of tuples of one element from each argument, as long as the shortest argument.",
      params: { iterables: p.rest(t.iterable) },
      returns,
    },
    ({ iterables }) => zip(iterables.items),
  ),
  callingBack(
    {
      name: "map",
      doc: "A list of the results of `func` on each element.",
      params: { func: p.positional(t.callable), items },
      returns,
    },
    { param: "func", over: ({ items }) => items },
    ({ func, items }) => new List(mapElements(items, func)),
  ),
  callingBack(
    {
      name: "filter",
      doc: "A list of the elements for which `func` is true. With `None` for `func`, those that are not `None`.",
      params: { func: p.positional(t.noneOr(t.callable)), items },
      returns,
    },
    { param: "func", over: ({ items }) => items },
    ({ func, items }) => {
      const verdicts = func === null ? undefined : mapElements(items, func);
      return new List(elementsOf(items).filter((item, at) => (verdicts ? truth(verdicts[at]) : item !== null)));
    },
  ),
];
