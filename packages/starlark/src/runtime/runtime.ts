// Everything that generated code can name.

import { shapeOf } from "../calls/shape.ts";
import { at, enter, isSteps, leave, locks, state, step, unlockTo } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { meter } from "../limits.ts";
import { Bytes } from "../values/bytes.ts";
import { Dict } from "../values/dict.ts";
import { equalsString } from "../values/equality.ts";
import { Float } from "../values/numbers.ts";
import { ELLIPSIS, truth, typeName, type Value } from "../values/object.ts";
import { repr, str } from "../values/repr.ts";
import { List, Tuple } from "../values/sequences.ts";
import { Struct } from "../values/struct.ts";
import * as collections from "./collections.ts";
import * as dispatch from "./dispatch.ts";
import { convert, formatPercent } from "./format.ts";
import { annotation, checked, FunctionInfo, failArgument, failType, StarlarkFunction } from "./function.ts";
import * as operators from "./operators.ts";
import * as pairs from "./pairs.ts";
import { callSpread, SpreadSite } from "./spread.ts";
import { beginCall, beginMethod, beginSpread } from "./suspending.ts";

function unassigned(name: string, site: number): never {
  at(site);
  return fail(`the variable \`${name}\` is used before it is assigned`);
}

function strAt(value: Value, site: number): string {
  if (typeof value === "string") return value;
  at(site);
  return str(value);
}

function reprAt(value: Value, site: number): string {
  at(site);
  return repr(value);
}

/** One conversion of a `%` format. */
function convertAt(letter: "s" | "d", value: Value, site: number): string {
  if (typeof value === "number") return `${value}`;
  if (typeof value === "string" && letter === "s") return value;
  at(site);
  return convert(letter, value);
}

/** The only conversion of a `%` format, whose operand may turn out to be a tuple. */
function convertOperandAt(letter: "s" | "d", operand: Value, site: number): string {
  if (!(operand instanceof Tuple)) return convertAt(letter, operand, site);
  at(site);
  return formatPercent(`%${letter}`, operand);
}

// How generated code makes values. Where V8 has not inlined a constructor, which in a long function is nearly
// everywhere, `new` costs several times as much as a call of one of these.

function newList(items: Value[]): List {
  return new List(items);
}

function newTuple(items: Value[]): Tuple {
  return new Tuple(items);
}

function newDict(keys?: readonly Value[], values?: Value[]): Dict {
  return new Dict(keys, values);
}

function newStruct(names: readonly string[], values: Value[]): Struct {
  return new Struct(names, values);
}

export const runtime = {
  ...collections,
  ...dispatch,
  ...operators,
  ...pairs,
  ...{ newList, newTuple, newDict, newStruct },
  ...{ callSpread, SpreadSite, beginCall, beginMethod, beginSpread, isSteps },
  ...{ Bytes, ELLIPSIS, Float, FunctionInfo, StarlarkFunction },
  ...{ at, enter, leave, locks, unlockTo, meter, step, shapeOf, state },
  ...{ annotation, checked, failArgument, failType, unassigned },
  ...{ equalsString, convertAt, convertOperandAt, reprAt, strAt, truth, typeName },
};

export type Runtime = typeof runtime;
export type RuntimeName = keyof Runtime;
