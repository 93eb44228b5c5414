// What the query functions need from a graph. There is one environment for each kind of query.

import type { DiagnosticError } from "@bk/diagnostics";
import type { Outcome } from "../graph/index.ts";
import type { ShowDep } from "../loading/attrs/format.ts";
import type { AttrValue } from "../loading/attrs/values.ts";
import type { CellPath } from "../project/paths.ts";
import type { FileSet, QueryNode, TargetSet } from "./sets.ts";

export type Awaitable<T> = T | Promise<T>;
export type Labels<N extends QueryNode> = readonly N["label"][];
export type DepKind = "all" | "target" | "exec" | "toolchain" | "configuration";

/** The nodes and edges that traversals follow. */
export interface QueryGraph<N extends QueryNode> {
  /** In parallel. */
  load(labels: Labels<N>): Awaitable<Outcome<N>[]>;
  deps(node: N, kind: DepKind): Awaitable<Labels<N>>;
  /** Told that `dependent` needs a node that failed to load. It gives the error to throw, or nothing to go on without. */
  onBrokenDep?(error: DiagnosticError, label: N["label"], dependent: N): Awaitable<DiagnosticError | undefined>;
}

export interface NodeAttribute {
  readonly name: string;
  readonly value: AttrValue;
}

/** How nodes are filtered and printed. */
export interface NodeView<N extends QueryNode> {
  /** What `kind` matches. */
  kind(node: N): string;
  /** What `filter` matches. */
  name(node: N): string;
  /** Those that bk adds, such as `buck.type`, included. */
  attribute(node: N, name: string): AttrValue | undefined;
  attributes(node: N, wanted: (name: string) => boolean): NodeAttribute[];
  /** Those that its author wrote. */
  explicitAttributes(node: N): NodeAttribute[];
  showDep?(node: N): ShowDep;
}

/** The functions that only some environments have. `SIGNATURES` says which. */
export interface Extensions<N extends QueryNode> {
  file(literal: string): CellPath;
  inputs(targets: TargetSet<N>): FileSet;
  buildFiles(targets: TargetSet<N>): FileSet;
  allBuildFiles(targets: TargetSet<N>): Promise<FileSet>;
  reverseBuildFiles(universe: FileSet, files: FileSet): Promise<FileSet>;
  owners(files: FileSet): Promise<TargetSet<N>>;
  targetsInBuildFiles(files: FileSet): Promise<TargetSet<N>>;
  tests(targets: TargetSet<N>): Promise<TargetSet<N>>;
  allActions(targets: TargetSet<N>): Promise<TargetSet<N>>;
  allOutputs(targets: TargetSet<N>): Promise<TargetSet<N>>;
  classpath(targets: TargetSet<N>, depth: number): Promise<TargetSet<N>>;
}

export interface QueryEnvironment<N extends QueryNode> extends QueryGraph<N>, Partial<Extensions<N>> {
  readonly view: NodeView<N>;
  /** The nodes that a target pattern stands for. */
  resolve(literal: string): Awaitable<TargetSet<N>>;
}

/** Throws the first failure. */
export async function loadAll<N extends QueryNode>(graph: QueryGraph<N>, labels: Labels<N>): Promise<N[]> {
  return (await graph.load(labels)).map((outcome) => {
    if (outcome.ok) return outcome.value;
    throw outcome.error;
  });
}
