// The value of an attribute once it has been checked against its type.
//
// Values describe themselves, so no walk needs the type. They are immutable and name no configuration: a configured
// value is the same union without `SelectAttr`, `ConcatAttr` and `SelectFailure`, and one that had none is shared.

import { sameItems } from "../../general/collections.ts";
import type { PackageLabel, ProvidersLabel } from "../../project/labels.ts";
import { type Json, jsonEquals } from "../json.ts";
import { type Visibility, visibilityEquals } from "../targets/visibility.ts";
import type { DepType } from "./types.ts";

export type AttrValue = null | boolean | number | bigint | string | readonly AttrValue[] | TaggedAttr;

export type TaggedAttr =
  | TupleAttr
  | DictAttr
  | DepAttr
  | SourceAttr
  | ArgAttr
  | QueryAttr
  | VisibilityAttr
  | JsonAttr
  | SelectAttr
  | ConcatAttr
  | SelectFailure;

interface TupleAttr {
  readonly kind: "tuple";
  readonly items: readonly AttrValue[];
}

export interface DictAttr {
  readonly kind: "dict";
  readonly keys: readonly AttrValue[];
  readonly values: readonly AttrValue[];
}

/** Any label. `type.role` says how it is used. */
export interface DepAttr {
  readonly kind: "dep";
  readonly type: DepType;
  readonly label: ProvidersLabel;
  /** The platform of a `configured` dependency, or the target that is the transition of a `transition` one. */
  readonly via?: ProvidersLabel;
}

/** A file or directory of the source tree. */
export interface SourceAttr {
  readonly kind: "source";
  readonly package: PackageLabel;
  /** Relative to the package. */
  readonly path: string;
  /** For a directory, the files under it, relative to the package. */
  readonly files?: readonly string[];
}

/** The value of an `attrs.arg`: its parts make one argument. */
export interface ArgAttr {
  readonly kind: "arg";
  readonly parts: readonly (string | Macro)[];
  readonly anonTargetCompatible: boolean;
}

/** One `$(name …)`. `toFile` is the `@` of `$(@name …)`. */
export type Macro = { readonly toFile: boolean } & (
  | { readonly kind: "location"; readonly dep: DepAttr }
  | { readonly kind: "exe"; readonly dep: DepAttr }
  | { readonly kind: "source"; readonly source: SourceAttr }
  | { readonly kind: "unkeyed"; readonly name: string }
  | { readonly kind: "keyed"; readonly name: string; readonly dep: DepAttr; readonly arg?: string }
  | { readonly kind: "query"; readonly name: QueryMacroName; readonly query: QueryAttr; readonly separator?: string }
  /** An error, but only for a rule that uses it. */
  | { readonly kind: "unknown"; readonly name: string; readonly args: readonly string[] }
);

type QueryMacroName = "query_targets" | "query_outputs" | "query_targets_and_outputs";

export interface QueryAttr {
  readonly kind: "query";
  readonly query: string;
  /** The targets that the query names, as they are written in it. */
  readonly literals: readonly string[];
  /** One for each literal. */
  readonly deps: readonly DepAttr[];
}

/** `visibility` or `within_view`. */
export interface VisibilityAttr {
  readonly kind: "visibility";
  readonly visibility: Visibility;
}

/** `metadata` or `modifiers`. */
interface JsonAttr {
  readonly kind: "json";
  readonly json: Json;
}

export interface SelectAttr {
  readonly kind: "select";
  readonly keys: readonly ProvidersLabel[];
  readonly values: readonly AttrValue[];
  /** The value under `DEFAULT`. `null` is `None`; `undefined` is no default. */
  readonly fallback: AttrValue | undefined;
}

/** `a + b` where at least one is a `select`. */
export interface ConcatAttr {
  readonly kind: "concat";
  readonly items: readonly AttrValue[];
}

/** A branch of a `select` that cannot be chosen. */
export interface SelectFailure {
  readonly kind: "select_fail" | "select_incompatible";
  readonly message: string;
}

export const EMPTY_LIST: readonly AttrValue[] = Object.freeze([]);

export function isListAttr(value: AttrValue): value is readonly AttrValue[] {
  return Array.isArray(value);
}

export function isTagged(value: AttrValue): value is TaggedAttr {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isDepAttr(value: AttrValue): value is DepAttr {
  return isTagged(value) && value.kind === "dep";
}

// Equality of attribute values, on which early cut-off for targets rests.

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
