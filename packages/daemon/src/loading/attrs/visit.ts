// Finds what an attribute value refers to.

import type { ProvidersLabel } from "../../project/labels.ts";
import { type AttrValue, type DepAttr, isListAttr, type Macro, type QueryAttr, type SourceAttr } from "./values.ts";

export interface AttrVisitor {
  /** Every label of every role, those in macros and queries included. */
  dep?(dep: DepAttr): void;
  source?(source: SourceAttr): void;
  /** After the query's own `dep` calls. */
  query?(query: QueryAttr): void;
  selectKey?(key: ProvidersLabel): void;
}

/** Visits in the order written, and every branch of a `select`. */
export function visitAttr(value: AttrValue, visitor: AttrVisitor): void {
  if (typeof value !== "object" || value === null) return;
  if (isListAttr(value)) {
    for (let at = 0; at < value.length; at++) visitAttr(value[at], visitor);
    return;
  }
  switch (value.kind) {
    case "dep":
      visitor.dep?.(value);
      break;
    case "source":
      visitor.source?.(value);
      break;
    case "tuple":
    case "concat":
      visitAttr(value.items, visitor);
      break;
    case "dict":
      for (let index = 0; index < value.keys.length; index++) {
        visitAttr(value.keys[index], visitor);
        visitAttr(value.values[index], visitor);
      }
      break;
    case "select":
      for (let index = 0; index < value.keys.length; index++) {
        visitor.selectKey?.(value.keys[index]);
        visitAttr(value.values[index], visitor);
      }
      visitAttr(value.fallback ?? null, visitor);
      break;
    case "arg":
      for (const part of value.parts) if (typeof part !== "string") visitAttr(macroOperand(part), visitor);
      break;
    case "query":
      visitAttr(value.deps, visitor);
      visitor.query?.(value);
      break;
  }
}

function macroOperand(macro: Macro): AttrValue {
  if ("dep" in macro) return macro.dep;
  if (macro.kind === "source") return macro.source;
  return macro.kind === "query" ? macro.query : null;
}

/** Whether the value depends on the configuration. */
export function hasSelect(value: AttrValue): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (isListAttr(value)) return value.some(hasSelect);
  if (value.kind === "tuple") return hasSelect(value.items);
  if (value.kind === "dict") return hasSelect(value.keys) || hasSelect(value.values);
  return value.kind === "select" || value.kind === "concat";
}

/** Whether the value has no `select` and refers to nothing, so that walks can pass it by. */
export function isInert(value: AttrValue): boolean {
  let inert = !hasSelect(value);
  const found = (): void => {
    inert = false;
  };
  visitAttr(value, { dep: found, source: found, query: found });
  return inert;
}

/** The source files in a target's attributes, relative to its package, once each. */
export function sourcesOf(target: { visit(visitor: AttrVisitor): void }): string[] {
  const paths = new Set<string>();
  target.visit({
    source({ path, files }) {
      for (const file of files ?? [path]) paths.add(file);
    },
  });
  return [...paths];
}
