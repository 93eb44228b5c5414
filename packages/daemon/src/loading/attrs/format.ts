// Attribute values in other forms: as JSON and text in the shapes that Buck2 prints, and as Starlark values.

import { Dict, List, Tuple, type Value } from "@bk/starlark";
import { providersLabelValue } from "../globals/labels.ts";
import { FailingBranch, Select, SelectSum } from "../globals/select.ts";
import { isJsonObject, type Json, jsonObject, jsonToStarlark, writeJson } from "../json.ts";
import { describeVisibility, visibilityMatches, visibilityToJson } from "../targets/visibility.ts";
import {
  type ArgAttr,
  type AttrValue,
  type DepAttr,
  isListAttr,
  type Macro,
  type QueryAttr,
  type SelectAttr,
  type SourceAttr,
} from "./values.ts";

/** How a label prints. A configured target passes one that adds the configuration (an object, for a split). */
export type ShowDep = (dep: DepAttr) => Json;

function showUnconfiguredDep({ label, via, type }: DepAttr): Json {
  return via === undefined || via === type.cfgLabel ? label.toString() : [label.toString(), via.toString()];
}

export function attrToJson(value: AttrValue, showDep: ShowDep = showUnconfiguredDep): Json {
  if (typeof value !== "object" || value === null) return value;
  const convert = (item: AttrValue): Json => attrToJson(item, showDep);
  if (isListAttr(value)) return value.map(convert);
  switch (value.kind) {
    case "dep":
      return showDep(value);
    case "source":
      return sourceToString(value);
    case "arg":
      return argToString(value, showDep);
    case "query":
      return value.query;
    case "tuple":
      return value.items.map(convert);
    case "dict":
      return new Map(value.keys.map((key, index) => [jsonToText(convert(key)), convert(value.values[index])]));
    case "visibility":
      return visibilityToJson(value.visibility);
    case "json":
      return value.json;
    case "select":
      return jsonObject({
        __type: "selector",
        entries: new Map(selectEntries(value).map(([key, branch]) => [key, convert(branch)])),
      });
    case "concat":
      return jsonObject({ __type: "concat", items: value.items.map(convert) });
    default:
      return jsonObject({ __type: value.kind, message: value.message });
  }
}

/** Roughly the Starlark that would give the value. */
export function displayAttr(value: AttrValue, showDep: ShowDep = showUnconfiguredDep): string {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return writeJson(value);
  const show = (item: AttrValue): string => displayAttr(item, showDep);
  if (isListAttr(value)) return `[${value.map(show).join(", ")}]`;
  switch (value.kind) {
    case "tuple":
      return `(${value.items.map(show).join(", ")})`;
    case "dict":
      return `{${value.keys.map((key, index) => `${show(key)}: ${show(value.values[index])}`).join(", ")}}`;
    case "visibility":
      return describeVisibility(value.visibility);
    case "select": {
      const entries = selectEntries(value).map(([key, branch]) => `"${key}": ${show(branch)}`);
      return `select({${entries.join(", ")}})`;
    }
    case "concat":
      return value.items.map(show).join("+");
    case "select_fail":
    case "select_incompatible":
      return `${value.kind}(${writeJson(value.message)})`;
    default:
      return writeJson(attrToJson(value, showDep));
  }
}

/** Whether the text of any leaf passes `test`, as `attrfilter` asks. */
export function attrMatches(
  value: AttrValue,
  test: (text: string) => boolean,
  showDep: ShowDep = showUnconfiguredDep,
): boolean {
  if (typeof value === "boolean") return test(value ? "True" : "False");
  if (typeof value !== "object" || value === null) return jsonMatches(value, test);
  const matches = (item: AttrValue): boolean => attrMatches(item, test, showDep);
  if (isListAttr(value)) return value.some(matches);
  switch (value.kind) {
    case "tuple":
    case "concat":
      return matches(value.items);
    case "dict":
      return matches(value.keys) || matches(value.values);
    case "select":
      return matches(value.values) || matches(value.fallback ?? null);
    case "source":
      return test(value.path);
    case "visibility":
      return visibilityMatches(value.visibility, test);
    case "select_fail":
    case "select_incompatible":
      return false;
    default:
      return jsonMatches(attrToJson(value, showDep), test);
  }
}

function jsonMatches(json: Json, test: (text: string) => boolean): boolean {
  if (json === null) return false;
  if (typeof json !== "object") return test(String(json));
  const children = isJsonObject(json) ? [...json.keys(), ...json.values()] : json;
  return children.some((child) => jsonMatches(child, test));
}

/** The branches, with `DEFAULT` last. */
export function selectEntries({ keys, values, fallback }: SelectAttr): [string, AttrValue][] {
  const entries = keys.map((key, index): [string, AttrValue] => [key.toString(), values[index]]);
  if (fallback !== undefined) entries.push(["DEFAULT", fallback]);
  return entries;
}

/** `cell//package/path`. */
function sourceToString({ package: owner, path }: SourceAttr): string {
  return owner.path === "" || path === "" ? `${owner}${path}` : `${owner}/${path}`;
}

export function argToString({ parts }: ArgAttr, showDep: ShowDep = showUnconfiguredDep): string {
  return parts.map((part) => (typeof part === "string" ? part : macroToString(part, showDep))).join("");
}

function macroToString(macro: Macro, showDep: ShowDep = showUnconfiguredDep): string {
  const words = macroWords(macro, (dep) => jsonToText(showDep(dep)));
  return `$(${macro.toFile ? "@" : ""}${words.join(" ")})`;
}

function macroWords(macro: Macro, show: (dep: DepAttr) => string): readonly string[] {
  switch (macro.kind) {
    case "location":
      return [macro.dep.type.role === "dep" ? "location" : `location_${macro.dep.type.role}`, show(macro.dep)];
    case "exe":
      return [macro.dep.type.role === "exec" ? "exe" : "exe_target", show(macro.dep)];
    case "source":
      return ["source", macro.source.path];
    case "unkeyed":
      return [macro.name];
    case "keyed":
      return [macro.name, show(macro.dep), ...(macro.arg === undefined ? [] : [macro.arg])];
    case "query":
      // Buck2 prints two spaces before the query.
      return [macro.name, ...(macro.separator === undefined ? [] : [`'${macro.separator}'`]), "", macro.query.query];
    case "unknown":
      return [macro.name, ...macro.args];
  }
}

function jsonToText(json: Json): string {
  return typeof json === "string" ? json : writeJson(json);
}

// Attribute values as Starlark values, for code that inspects a target without analysing it.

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
