// Attribute values as Starlark values, for code that inspects a target without analysing it.

import { Dict, List, Tuple, type Value } from "@bk/starlark";
import { providersLabelValue } from "../globals/labels.ts";
import { FailingBranch, Select, SelectSum } from "../globals/select.ts";
import { jsonToStarlark } from "../json.ts";
import { attrToJson, selectEntries } from "./format.ts";
import { type ArgAttr, type AttrValue, type DepAttr, isListAttr, type QueryAttr, type SourceAttr } from "./values.ts";

/** The values whose Starlark form depends on who asks. */
export type LeafAttr = DepAttr | SourceAttr | ArgAttr | QueryAttr;

/** A label for a dependency, and text for the rest. */
export function plainLeaf(leaf: LeafAttr): Value {
  return leaf.kind === "dep" ? providersLabelValue(leaf.label) : jsonToStarlark(attrToJson(leaf));
}

/** The result is new, and not frozen. */
export function attrToStarlark(value: AttrValue, leaf: (leaf: LeafAttr) => Value = plainLeaf): Value {
  if (typeof value !== "object" || value === null) return value;
  const convert = (item: AttrValue): Value => attrToStarlark(item, leaf);
  if (isListAttr(value)) return new List(value.map(convert));
  switch (value.kind) {
    case "tuple":
      return new Tuple(value.items.map(convert));
    case "dict":
      return Dict.from(value.keys.map((key, index) => [convert(key), convert(value.values[index])]));
    case "visibility":
    case "json":
      return jsonToStarlark(attrToJson(value));
    case "select":
      return new Select(Dict.from(selectEntries(value).map(([key, branch]) => [key, convert(branch)])));
    case "concat":
      return new SelectSum(value.items.map(convert));
    case "select_fail":
    case "select_incompatible":
      return new FailingBranch(value);
    default:
      return leaf(value);
  }
}
