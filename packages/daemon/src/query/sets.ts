// The values of queries, which are ordered sets of targets and of files, and the functions that filter them.

import { UserError } from "@bk/diagnostics";
import type { Regex } from "@bk/starlark";
import { attrMatches } from "../loading/attrs/format.ts";
import { type CellPath, formatCellPath } from "../project/paths.ts";
import type { NodeView } from "./environment.ts";
import type { Operator } from "./language/syntax.ts";

/** A target, a configured target or an action. Its label is interned, and prints as the user should see it. */
export interface QueryNode {
  readonly label: object;
}

export type TargetSet<N extends QueryNode> = ReadonlyMap<N["label"], N>;

/** By `cell//path`. */
export type FileSet = ReadonlyMap<string, CellPath>;

export type QueryResult<N extends QueryNode> =
  { readonly kind: "targets"; readonly targets: TargetSet<N> } | { readonly kind: "files"; readonly files: FileSet };

export function targetSet<N extends QueryNode>(nodes: Iterable<N>): TargetSet<N> {
  const set = new Map<N["label"], N>();
  for (const node of nodes) set.set(node.label, node);
  return set;
}

export function fileSet(files: Iterable<CellPath>): FileSet {
  const set = new Map<string, CellPath>();
  for (const file of files) set.set(formatCellPath(file), file);
  return set;
}

export function filterSet<K, V>(set: ReadonlyMap<K, V>, keep: (value: V, key: K) => boolean): ReadonlyMap<K, V> {
  const kept = new Map<K, V>();
  for (const [key, value] of set) if (keep(value, key)) kept.set(key, value);
  return kept;
}

/** Changes `left`, so that a long chain of operators takes linear time. Its members keep their order. */
export function applyOperator<K, V>(left: Map<K, V>, operator: Operator, right: ReadonlyMap<K, V>): void {
  if (operator === "union") for (const [key, value] of right) left.set(key, value);
  else if (operator === "except") for (const key of right.keys()) left.delete(key);
  else for (const key of left.keys()) if (!right.has(key)) left.delete(key);
}

export function unionOf<K, V>(sets: Iterable<ReadonlyMap<K, V>>): ReadonlyMap<K, V> {
  const union = new Map<K, V>();
  for (const set of sets) applyOperator(union, "union", set);
  return union;
}

/** The union of the answers to one query with several arguments. */
export function mergeResults<N extends QueryNode>(results: readonly QueryResult<N>[]): QueryResult<N> {
  if (results.length === 1) return results[0];
  const files = results.flatMap((result) => (result.kind === "files" ? [result.files] : []));
  const targets = results.flatMap((result) => (result.kind === "targets" ? [result.targets] : []));
  if (files.length === 0) return { kind: "targets", targets: unionOf(targets) };
  if (targets.length === 0) return { kind: "files", files: unionOf(files) };
  throw new UserError("the query gives targets for some arguments and files for others", {
    remedy: "add --json to keep the results apart",
  });
}

// The query functions that keep some members of a set.

export function filterByKind<N extends QueryNode>(view: NodeView<N>, set: TargetSet<N>, regex: Regex): TargetSet<N> {
  return filterSet(set, (node) => regex.test(view.kind(node)));
}

export function filterByName<N extends QueryNode>(view: NodeView<N>, set: TargetSet<N>, regex: Regex): TargetSet<N> {
  return filterSet(set, (node) => regex.test(view.name(node)));
}

export function filterFiles(files: FileSet, regex: Regex): FileSet {
  return filterSet(files, (_file, name) => regex.test(name));
}

interface AttributeTest {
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
