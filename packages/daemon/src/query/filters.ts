// The query functions that keep some members of a set.

import type { Regex } from "@bk/starlark";
import { attrMatches } from "../loading/attrs/format.ts";
import type { NodeView } from "./environment.ts";
import { type FileSet, filterSet, type QueryNode, type TargetSet } from "./sets.ts";

export function filterByKind<N extends QueryNode>(view: NodeView<N>, set: TargetSet<N>, regex: Regex): TargetSet<N> {
  return filterSet(set, (node) => regex.test(view.kind(node)));
}

export function filterByName<N extends QueryNode>(view: NodeView<N>, set: TargetSet<N>, regex: Regex): TargetSet<N> {
  return filterSet(set, (node) => regex.test(view.name(node)));
}

export function filterFiles(files: FileSet, regex: Regex): FileSet {
  return filterSet(files, (_file, name) => regex.test(name));
}

export interface AttributeTest {
  readonly attribute: string;
  readonly value: string | Regex;
  /** Keep the nodes that have the attribute, but no such value in it. */
  readonly negated?: boolean;
}

export function filterByAttribute<N extends QueryNode>(
  view: NodeView<N>,
  set: TargetSet<N>,
  { attribute, value, negated = false }: AttributeTest,
): TargetSet<N> {
  const test = (text: string): boolean => (typeof value === "string" ? text === value : value.test(text));
  return filterSet(set, (node) => {
    const found = view.attribute(node, attribute);
    return found !== undefined && attrMatches(found, test, view.showDep?.(node)) !== negated;
  });
}
