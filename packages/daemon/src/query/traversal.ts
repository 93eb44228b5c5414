// The query functions that walk the graph. They use no recursion, and give their results in Buck2's order.

import { type DiagnosticError, UserError } from "@bk/diagnostics";
import { remember } from "../general/collections.ts";
import type { Awaitable, Labels, QueryGraph } from "./environment.ts";
import { type QueryNode, type TargetSet, targetSet } from "./sets.ts";

/** The edges to follow from a node. */
export type EdgesOf<N extends QueryNode> = (node: N) => Awaitable<Labels<N>>;

export interface Walk<N extends QueryNode> {
  /** Unlimited when absent. */
  readonly depth?: number;
  /** Every dependency when absent. */
  readonly step?: EdgesOf<N>;
}

interface Vertex<N> {
  readonly node: N;
  /** The vertex through which it was first reached. */
  readonly parent: Vertex<N> | undefined;
  next: readonly Vertex<N>[];
}

type Vertices<N extends QueryNode> = Map<N["label"], Vertex<N>>;

const NO_VERTICES: readonly never[] = [];

/** Nearest first when the depth is limited, and otherwise each node after all that it depends on. */
export async function deps<N extends QueryNode>(
  graph: QueryGraph<N>,
  roots: TargetSet<N>,
  walk: Walk<N> = {},
): Promise<TargetSet<N>> {
  const vertices = await explore(graph, roots, walk);
  if (Number.isFinite(walk.depth)) return nodesOf(vertices.values());
  return nodesOf(postorder(pick(vertices, roots.keys()), (vertex) => vertex.next));
}

/** Those of `deps(universe)` that depend on `targets`, each before what it depends on. */
export async function rdeps<N extends QueryNode>(
  graph: QueryGraph<N>,
  universe: TargetSet<N>,
  targets: TargetSet<N>,
  { depth = Infinity, step }: Walk<N> = {},
): Promise<TargetSet<N>> {
  const vertices = await explore(graph, universe, { step });
  const dependents = new Map<Vertex<N>, Vertex<N>[]>();
  for (const vertex of preorder(pick(vertices, universe.keys()))) {
    for (const dep of vertex.next) remember(dependents, dep, () => []).push(vertex);
  }
  const roots = pick(vertices, targets.keys());
  const above = (vertex: Vertex<N>): readonly Vertex<N>[] => dependents.get(vertex) ?? NO_VERTICES;
  if (depth === Infinity) return nodesOf(postorder(roots, above));
  const near = withinDepth(roots, above, depth);
  return nodesOf(postorder(roots, (vertex) => above(vertex).filter((each) => near.has(each))));
}

/** A shortest path, from its first node down to its last; empty if there is none. */
export async function somePath<N extends QueryNode>(
  graph: QueryGraph<N>,
  from: TargetSet<N>,
  to: TargetSet<N>,
  { step }: Walk<N> = {},
): Promise<TargetSet<N>> {
  const isGoal = ({ node }: Vertex<N>): boolean => to.has(node.label);
  const vertices = await explore(graph, from, { step }, isGoal);
  return nodesOf(ancestry([...vertices.values()].find(isGoal)).reverse());
}

/** The nodes that one step leads to. */
export async function successors<N extends QueryNode>(
  graph: QueryGraph<N>,
  from: TargetSet<N>,
  step: EdgesOf<N>,
): Promise<TargetSet<N>> {
  const vertices = await explore(graph, from, { depth: 1, step });
  return nodesOf(pick(vertices, from.keys()).flatMap((vertex) => vertex.next));
}

/** Loads a level at a time. The result is in the order of discovery. */
async function explore<N extends QueryNode>(
  graph: QueryGraph<N>,
  roots: TargetSet<N>,
  { depth = Infinity, step = (node) => graph.deps(node, "all") }: Walk<N>,
  isGoal?: (vertex: Vertex<N>) => boolean,
): Promise<Vertices<N>> {
  let level = Array.from(roots.values(), (node): Vertex<N> => ({ node, parent: undefined, next: NO_VERTICES }));
  const vertices: Vertices<N> = new Map(level.map((vertex) => [vertex.node.label, vertex]));
  for (let distance = 0; distance < depth && level.length > 0 && !(isGoal && level.some(isGoal)); distance++) {
    const edges: Labels<N>[] = [];
    const parents = new Map<N["label"], Vertex<N>>();
    for (const vertex of level) {
      const pending = step(vertex.node);
      const labels = pending instanceof Promise ? await pending : pending;
      edges.push(labels);
      for (const label of labels) if (!vertices.has(label) && !parents.has(label)) parents.set(label, vertex);
    }
    const found = await loadLevel(graph, parents);
    for (const vertex of found) vertices.set(vertex.node.label, vertex);
    for (const [index, vertex] of level.entries()) vertex.next = pick(vertices, edges[index]);
    level = found;
  }
  return vertices;
}

async function loadLevel<N extends QueryNode>(graph: QueryGraph<N>, parents: Vertices<N>): Promise<Vertex<N>[]> {
  const outcomes = await graph.load([...parents.keys()]);
  const level: Vertex<N>[] = [];
  for (const [index, [label, parent]] of [...parents].entries()) {
    const outcome = outcomes[index];
    if (outcome.ok) level.push({ node: outcome.value, parent, next: NO_VERTICES });
    else if (outcome.error instanceof UserError) {
      const error = graph.onBrokenDep ? await graph.onBrokenDep(outcome.error, label, parent.node) : outcome.error;
      if (error) throw withDependents(error, parent);
    } else throw outcome.error;
  }
  return level;
}

function withDependents<N extends QueryNode>(error: DiagnosticError, dependent: Vertex<N>): DiagnosticError {
  const chain = ancestry(dependent).map(({ node }) => `needed by ${node.label}`);
  return error.with({ context: [...(error.diagnostic.context ?? []), ...chain] });
}

function ancestry<N>(last: Vertex<N> | undefined): Vertex<N>[] {
  const path: Vertex<N>[] = [];
  for (let vertex = last; vertex; vertex = vertex.parent) path.push(vertex);
  return path;
}

function pick<N extends QueryNode>(vertices: Vertices<N>, labels: Iterable<N["label"]>): Vertex<N>[] {
  const picked: Vertex<N>[] = [];
  for (const label of labels) {
    const vertex = vertices.get(label);
    if (vertex) picked.push(vertex);
  }
  return picked;
}

function nodesOf<N extends QueryNode>(vertices: Iterable<Vertex<N>>): TargetSet<N> {
  return targetSet(Array.from(vertices, (vertex) => vertex.node));
}

/** Depth first, taking roots and edges from last to first. */
function postorder<V>(roots: readonly V[], edgesOf: (vertex: V) => readonly V[]): V[] {
  const order: V[] = [];
  const entered = new Set<V>();
  const path: { vertex?: V; edges: readonly V[]; left: number }[] = [{ edges: roots, left: roots.length }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    if (top.left === 0) {
      if (top.vertex) order.push(top.vertex);
      path.pop();
      continue;
    }
    const vertex = top.edges[--top.left];
    if (entered.has(vertex)) continue;
    entered.add(vertex);
    const edges = edgesOf(vertex);
    path.push({ vertex, edges, left: edges.length });
  }
  return order;
}

function preorder<N>(roots: readonly Vertex<N>[]): Set<Vertex<N>> {
  const order = new Set<Vertex<N>>();
  const stack = roots.toReversed();
  for (let vertex = stack.pop(); vertex; vertex = stack.pop()) {
    if (order.has(vertex)) continue;
    order.add(vertex);
    for (const next of vertex.next.toReversed()) stack.push(next);
  }
  return order;
}

function withinDepth<V>(roots: readonly V[], edgesOf: (vertex: V) => readonly V[], depth: number): Map<V, number> {
  const distances = new Map(roots.map((root) => [root, 0]));
  // A map's iterator also visits what is added meanwhile, which makes it a queue.
  for (const [vertex, distance] of distances) {
    if (distance === depth) break;
    for (const next of edgesOf(vertex)) if (!distances.has(next)) distances.set(next, distance + 1);
  }
  return distances;
}
