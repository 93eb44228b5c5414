// The value of an attribute once it has been checked against its type.
//
// Values describe themselves, so no walk needs the type. They are immutable and name no configuration: a configured
// value is the same union without `SelectAttr`, `ConcatAttr` and `SelectFailure`, and one that had none is shared.

import type { PackageLabel, ProvidersLabel } from "../../project/labels.ts";
import type { Json } from "../json.ts";
import type { Visibility } from "../targets/visibility.ts";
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

export interface TupleAttr {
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

export type QueryMacroName = "query_targets" | "query_outputs" | "query_targets_and_outputs";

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
export interface JsonAttr {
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
