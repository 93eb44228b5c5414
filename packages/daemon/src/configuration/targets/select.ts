// Chooses the branches of `select` and joins the pieces of `a + select(...)`.

import { UserError } from "@bk/diagnostics";
import { displayAttr } from "../../loading/attrs/format.ts";
import {
  type AttrValue,
  attrEquals,
  type DictAttr,
  isListAttr,
  isTagged,
  type SelectAttr,
} from "../../loading/attrs/values.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import { type Condition, refines } from "../platforms/configuration.ts";

/** The condition that a key stands for, if it holds. */
export type Matcher = (key: ProvidersLabel) => Condition | undefined;

/** No key of a `select` holds, and it has no `DEFAULT`. */
export class NoBranchError extends UserError {
  constructor(readonly keys: readonly ProvidersLabel[]) {
    super("no key of its `select` matches");
  }
}

/** A `select_incompatible` branch was chosen. */
export class IncompatibleBranch extends Error {}

export function resolveSelects(value: AttrValue, matches: Matcher): AttrValue {
  if (typeof value !== "object" || value === null) return value;
  if (isListAttr(value)) return resolveEach(value, matches);
  switch (value.kind) {
    case "select":
      return resolveSelects(chooseBranch(value, matches), matches);
    case "concat":
      return concatenate(resolveEach(value.items, matches));
    case "tuple": {
      const items = resolveEach(value.items, matches);
      return items === value.items ? value : { kind: "tuple", items };
    }
    case "dict": {
      const [keys, values] = [resolveEach(value.keys, matches), resolveEach(value.values, matches)];
      return keys === value.keys && values === value.values ? value : { kind: "dict", keys, values };
    }
    case "select_fail":
      throw new UserError(`its \`select\` chose a branch that fails: ${value.message}`);
    case "select_incompatible":
      throw new IncompatibleBranch(value.message);
    default:
      return value;
  }
}

/** The list itself when it holds no `select`. */
function resolveEach(items: readonly AttrValue[], matches: Matcher): readonly AttrValue[] {
  let copy: AttrValue[] | undefined;
  for (let index = 0; index < items.length; index++) {
    const resolved = resolveSelects(items[index], matches);
    if (resolved === items[index]) continue;
    copy ??= [...items];
    copy[index] = resolved;
  }
  return copy ?? items;
}

/** Of the keys that hold, the one that asks for all that the others do and more. */
function chooseBranch({ keys, values, fallback }: SelectAttr, matches: Matcher): AttrValue {
  const held = keys.flatMap((key, index) => {
    const condition = matches(key);
    return condition ? { key, condition, value: values[index] } : [];
  });
  if (held.length === 0) {
    if (fallback === undefined) throw new NoBranchError(keys);
    return fallback;
  }
  const [best, ...rivals] = held.filter((one) => !held.some((other) => refines(other.condition, one.condition)));
  const rival = rivals.find(({ value }) => !attrEquals(value, best.value));
  if (!rival) return best.value;
  throw new UserError(`the keys \`${best.key}\` and \`${rival.key}\` both match, and neither is more specific`, {
    remedy: "add a key for a `config_setting` that requires both",
  });
}

function concatenate(items: readonly AttrValue[]): AttrValue {
  if (items.length === 1) return items[0];
  if (items.every(isListAttr)) return items.flat();
  if (items.every((item) => typeof item === "string")) return items.join("");
  const tagged = items.filter(isTagged);
  if (tagged.length === items.length) {
    if (tagged.every((item) => item.kind === "dict")) return mergeDicts(tagged);
    if (tagged.every((item) => item.kind === "arg")) return { ...tagged[0], parts: tagged.flatMap((arg) => arg.parts) };
  }
  throw new UserError(`cannot join ${items.map((item) => displayAttr(item)).join(" + ")}`, {
    remedy: "the pieces must all be lists, all strings or all dicts",
  });
}

function mergeDicts(dicts: readonly DictAttr[]): DictAttr {
  const keys = dicts.flatMap((dict) => dict.keys);
  const seen = new Set<string>();
  for (const key of keys) {
    const text = displayAttr(key);
    if (seen.has(text)) throw new UserError(`the key ${text} is in two of the dicts that are joined with \`+\``);
    seen.add(text);
  }
  return { kind: "dict", keys, values: dicts.flatMap((dict) => dict.values) };
}
