// Equality of attribute values, on which early cut-off for targets rests.

import { sameItems } from "../../general/collections.ts";
import { jsonEquals } from "../json.ts";
import { visibilityEquals } from "../targets/visibility.ts";
import { type AttrValue, isListAttr, type Macro, type TaggedAttr } from "./values.ts";

export function attrEquals(a: AttrValue | undefined, b: AttrValue | undefined): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (isListAttr(a)) return isListAttr(b) && sameItems(a, b, attrEquals);
  return !isListAttr(b) && taggedEquals(a, b);
}

function taggedEquals(a: TaggedAttr, b: TaggedAttr): boolean {
  switch (a.kind) {
    case "dep":
      return b.kind === a.kind && a.label === b.label && a.type === b.type && a.via === b.via;
    case "source":
      return b.kind === a.kind && a.package === b.package && a.path === b.path && attrEquals(a.files, b.files);
    case "tuple":
    case "concat":
      return b.kind === a.kind && attrEquals(a.items, b.items);
    case "dict":
      return b.kind === a.kind && attrEquals(a.keys, b.keys) && attrEquals(a.values, b.values);
    case "arg":
      return (
        b.kind === a.kind &&
        a.anonTargetCompatible === b.anonTargetCompatible &&
        sameItems(a.parts, b.parts, partEquals)
      );
    case "query":
      return b.kind === a.kind && a.query === b.query && attrEquals(a.deps, b.deps);
    case "visibility":
      return b.kind === a.kind && visibilityEquals(a.visibility, b.visibility);
    case "json":
      return b.kind === a.kind && jsonEquals(a.json, b.json);
    case "select":
      return (
        b.kind === a.kind &&
        sameItems(a.keys, b.keys) &&
        attrEquals(a.values, b.values) &&
        attrEquals(a.fallback, b.fallback)
      );
    case "select_fail":
    case "select_incompatible":
      return b.kind === a.kind && a.message === b.message;
  }
}

/** Every field of a macro is itself an attribute value, and macros of one kind have the same fields in order. */
function partEquals(a: string | Macro, b: string | Macro): boolean {
  if (typeof a === "string" || typeof b === "string") return a === b;
  return attrEquals(Object.values(a), Object.values(b));
}
