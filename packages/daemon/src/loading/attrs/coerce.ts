// Checks a Starlark value against an attribute's type, and converts it.

import { didYouMean, UserError } from "@bk/diagnostics";
import {
  compare,
  Dict,
  describeValue,
  encodeJson,
  isInt,
  isObject,
  Sequence,
  str,
  Tuple,
  type Value,
  work,
} from "@bk/starlark";
import type { ProvidersLabel } from "../../project/labels.ts";
import type { Pattern } from "../../project/patterns.ts";
import { FailingBranch, isSelect, Select, type SelectSum } from "../globals/select.ts";
import { readVisibility, readWithinView } from "../globals/visibility.ts";
import type { Json } from "../json.ts";
import { checkMetadataKey, parseJson, sortedByKey } from "../json.ts";
import { PUBLIC, type Visibility } from "../targets/visibility.ts";
import { coerceArg, coerceQuery } from "./coerce-args.ts";
import { hasShape, mismatch, takesPair } from "./expectations.ts";
import { type AttrType, type DepType, describeType, PLAIN_DEPS, supportsConcat } from "./types.ts";
import {
  type AttrValue,
  type DepAttr,
  EMPTY_LIST,
  isListAttr,
  isTagged,
  type SourceAttr,
  type VisibilityAttr,
} from "./values.ts";

/** What the strings in a value are relative to. */
export interface CoercionScope {
  label(text: string): ProvidersLabel;
  pattern(text: string): Pattern;
  source(path: string, allowDirectory: boolean): SourceAttr;
  queryLiterals(query: string): readonly string[];
  softError(category: string, error: UserError): void;
}

const MAX_NESTING = 200;
/** A list that holds the same list twice, forty times over, is small in Starlark and endless as a tree. */
export const MAX_ATTRIBUTE_VALUES = 2 ** 22;
/** A long string counts as several values. */
const CHARACTERS_PER_VALUE = 64;
/** Nested `one_of`s may try each value many times, and an error costs far more than a value. */
const VALUES_PER_FAILURE = 8;
const ANY: AttrType = { kind: "any" };
const PUBLIC_ATTR: VisibilityAttr = { kind: "visibility", visibility: PUBLIC };

export class Coercer {
  /** The string that was being read when an error was thrown, so that the error can point at it. */
  literal: string | undefined = undefined;
  private configurable = true;
  private depth = 0;
  private count = 0;

  constructor(private readonly scope: CoercionScope) {}

  /** A `None` in a branch of a `select` means `fallback`, if there is one. */
  coerce(type: AttrType, value: Value, configurable: boolean, fallback?: AttrValue): AttrValue {
    this.configurable = configurable;
    this.depth = this.count = 0;
    return this.selectable(type, value, fallback);
  }

  private selectable(type: AttrType, value: Value, fallback?: AttrValue): AttrValue {
    this.literal = typeof value === "string" ? value : undefined;
    this.add(sizeOfLeaf(value));
    if (this.depth >= MAX_NESTING)
      throw new UserError(`it contains itself, or is nested more than ${MAX_NESTING} deep`);
    this.depth++;
    try {
      if (!isSelect(value)) return this.plain(type, value);
      if (!this.configurable) throw new UserError("this attribute cannot be a `select`");
      return value instanceof Select ? this.select(type, value, fallback) : this.sum(type, value);
    } finally {
      this.depth--;
    }
  }

  private add(values: number): void {
    this.count += values;
    if (this.count > MAX_ATTRIBUTE_VALUES) throw new UserError(`it holds more than ${MAX_ATTRIBUTE_VALUES} values`);
    work(values);
  }

  /** Counts a value that needs no conversion, since later walks go through it wherever it stands. */
  private counted<T extends AttrValue>(value: T): T {
    this.add(sizeOfLeaf(value));
    for (const part of partsOfAttr(value)) this.counted(part);
    return value;
  }

  private json(value: Value): Json {
    const text = encodeJson(value);
    this.add(text.length >> 2);
    return parseJson(text);
  }

  private select(type: AttrType, { branches }: Select, attributeDefault: AttrValue | undefined): AttrValue {
    const keys = new Set<ProvidersLabel>();
    const values: AttrValue[] = [];
    let fallback: AttrValue | undefined;
    for (const [key, branch] of branches.entries()) {
      let value: AttrValue;
      if (branch instanceof FailingBranch) value = this.counted(branch.failure);
      else if (branch === null && attributeDefault !== undefined) value = this.counted(attributeDefault);
      else value = this.selectable(type, branch, attributeDefault);
      if (key === "DEFAULT") {
        fallback = value;
        continue;
      }
      this.literal = String(key);
      this.add(sizeOfLeaf(key) - 1);
      const label = this.scope.label(this.literal);
      if (keys.has(label)) throw new UserError(`the \`select\` has the key \`${label}\` twice`);
      keys.add(label);
      values.push(value);
    }
    return { kind: "select", keys: [...keys], values, fallback };
  }

  private sum(type: AttrType, { terms }: SelectSum): AttrValue {
    if (!supportsConcat(type)) throw new UserError(`values of \`${describeType(type)}\` cannot be added with \`+\``);
    return { kind: "concat", items: terms.map((term) => this.selectable(type, term)) };
  }

  private plain(type: AttrType, value: Value): AttrValue {
    switch (type.kind) {
      case "string":
        return text(type, value);
      case "bool":
        return typeof value === "boolean" ? value : mismatch(type, value);
      case "int":
        return isInt(value) && (typeof value === "number" || BigInt.asIntN(64, value) === value)
          ? value
          : mismatch(type, value);
      case "enum":
        return variant(type.variants, text(type, value));
      case "option":
        return value === null ? null : this.plain(type.inner, value);
      case "list":
        return this.each(type.inner, items(type, value));
      case "tuple":
        return this.tuple(type.members, items(type, value));
      case "dict":
        return value instanceof Dict ? this.dict(type.key, type.value, value, type.sorted) : mismatch(type, value);
      case "one_of":
        return this.firstFitting(type, type.members, value);
      case "any":
        return this.anything(value);
      case "dep":
        return this.dep(type, value);
      case "source":
        return this.source(text(type, value), type.allowDirectory);
      case "arg":
        return coerceArg(text(type, value), type.anonTargetCompatible, this.scope);
      case "query":
        return coerceQuery(text(type, value), this.scope);
      case "visibility":
        return visibilityAttr(readVisibility(this.patterns(type, value), this.pattern));
      case "within_view":
        return visibilityAttr(readWithinView(this.patterns(type, value), this.pattern));
      case "metadata":
        return value instanceof Dict ? this.metadata(value) : mismatch(type, value);
      case "modifiers":
        return { kind: "json", json: this.json(value) };
    }
  }

  private patterns(type: AttrType, value: Value): readonly Value[] {
    const patterns = items(type, value);
    this.add(patterns.length);
    return patterns;
  }

  private readonly pattern = (written: string): Pattern => {
    this.literal = written;
    return this.scope.pattern(written);
  };

  private each(type: AttrType, values: readonly Value[]): readonly AttrValue[] {
    if (values.length === 0) return EMPTY_LIST;
    const coerced: AttrValue[] = new Array(values.length);
    for (let at = 0; at < values.length; at++) coerced[at] = this.selectable(type, values[at]);
    return coerced;
  }

  /** Items that are left out are `None`. */
  private tuple(members: readonly AttrType[], values: readonly Value[]): AttrValue {
    if (values.length > members.length) {
      throw new UserError(`expected a tuple of at most ${members.length} items, but got ${values.length}`);
    }
    return { kind: "tuple", items: members.map((member, index) => this.selectable(member, values[index] ?? null)) };
  }

  private dict(keyType: AttrType, valueType: AttrType, dict: Dict, sorted: boolean): AttrValue {
    const keys = sorted ? dict.keys().toSorted(compare) : dict.keys();
    const values = sorted ? keys.map((key) => dict.index(key)) : dict.values();
    return { kind: "dict", keys: this.each(keyType, keys), values: this.each(valueType, values) };
  }

  private firstFitting(type: AttrType, members: readonly AttrType[], value: Value): AttrValue {
    const errors: UserError[] = [];
    for (const member of members) {
      if (!hasShape(member, value)) continue;
      try {
        return this.plain(member, value);
      } catch (error) {
        if (!(error instanceof UserError) || this.count > MAX_ATTRIBUTE_VALUES) throw error;
        this.add(VALUES_PER_FAILURE);
        // A source can be a label too, so its error says all that a dependency's would.
        const isCovered = member.kind === "dep" && typeof value === "string" && members.some(isSourceType);
        if (!isCovered) errors.push(error);
      }
    }
    if (errors.length === 0) mismatch(type, value);
    throw errors[0].with({ message: [...new Set(errors.map(({ message }) => message))].join("; or else ") });
  }

  private anything(value: Value): AttrValue {
    if (!isObject(value)) return value;
    if (value instanceof Dict) return this.dict(ANY, ANY, value, false);
    if (value instanceof Tuple) return { kind: "tuple", items: this.each(ANY, value.items) };
    if (value instanceof Sequence) return this.each(ANY, value.items);
    this.scope.softError("coerce_to_any", new UserError(`\`attrs.any\` cannot hold ${describeValue(value)}`));
    return this.counted(str(value));
  }

  private dep(type: DepType, value: Value): DepAttr {
    if (!takesPair(type)) {
      const label = this.scope.label(text(type, value));
      if (type.role === "plugin") requireWholeTarget(label);
      return type.cfgLabel ? { kind: "dep", type, label, via: type.cfgLabel } : { kind: "dep", type, label };
    }
    const pair = items(type, value);
    if (pair.length !== 2) mismatch(type, value);
    const [label, via] = pair.map((item) => this.scope.label(text(PLAIN_DEPS.dep, item)));
    if (type.role === "configured") requireWholeTarget(via);
    return { kind: "dep", type, label, via };
  }

  /** A file's name may have a colon in it, so what is no label gets a second chance. */
  private source(written: string, allowDirectory: boolean): AttrValue {
    const path = withoutDotOrSlash(written);
    if (!written.includes(":") && !written.includes("//")) return this.scope.source(path, allowDirectory);
    try {
      return { kind: "dep", type: PLAIN_DEPS.source, label: this.scope.label(written) };
    } catch (error) {
      if (!(error instanceof UserError) || written.includes("//") || written.startsWith(":")) throw error;
      return this.scope.source(path, allowDirectory);
    }
  }

  private metadata(dict: Dict): AttrValue {
    const entries = dict.entries().map(([key, value]) => {
      this.literal = text({ kind: "string" }, key);
      return [checkMetadataKey(this.literal), this.json(value)] as const;
    });
    return { kind: "json", json: sortedByKey(entries) };
  }
}

function isSourceType({ kind }: AttrType): boolean {
  return kind === "source";
}

function sizeOfLeaf(value: Value | AttrValue): number {
  return typeof value === "string" ? 1 + Math.floor(value.length / CHARACTERS_PER_VALUE) : 1;
}

function partsOfAttr(value: AttrValue): readonly AttrValue[] {
  if (!isTagged(value)) return isListAttr(value) ? value : EMPTY_LIST;
  if (value.kind === "select") return [value.values, value.fallback ?? null];
  if (value.kind === "dict") return [value.keys, value.values];
  return "items" in value ? value.items : EMPTY_LIST;
}

export function visibilityAttr(visibility: Visibility): VisibilityAttr {
  return visibility === PUBLIC ? PUBLIC_ATTR : { kind: "visibility", visibility };
}

function withoutDotOrSlash(path: string): string {
  if (path === ".") return "";
  return path.startsWith("./") || path.endsWith("/") ? path.replace(/^\.\/|\/$/g, "") : path;
}

function requireWholeTarget(label: ProvidersLabel): void {
  if (label.subTargets.length > 0) throw new UserError(`\`${label}\` is a sub-target, but a whole target is needed`);
}

function text(type: AttrType, value: Value): string {
  return typeof value === "string" ? value : mismatch(type, value);
}

function items(type: AttrType, value: Value): readonly Value[] {
  return value instanceof Sequence ? value.items : mismatch(type, value);
}

function variant(variants: readonly string[], written: string): string {
  const lowered = written.toLowerCase();
  if (variants.includes(lowered)) return lowered;
  const listed = variants.map((name) => `\`${name}\``).join(", ");
  throw new UserError(`\`${written}\` is not one of ${listed}`, { remedy: didYouMean(written, variants) });
}
