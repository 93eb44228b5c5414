// Follows edges to answer questions about the graph. Nothing here computes a node or changes its result.

import type { Engine } from "./engine.ts";
import { type Edge, type Node, nodesOf, State } from "./node.ts";

export interface Fold<Result> {
  /** What a node stands for, or `undefined` to look among its dependencies. */
  leaf(node: Node<unknown>): Result | undefined;
  merge(results: readonly Result[]): Result;
  /** Only nodes that changed after this revision are entered. */
  readonly since?: number;
  /** Share it between folds that have the same answers. */
  readonly memo: Map<Node<unknown>, Result>;
}

/** Sums up what lies at any distance below a valid node. */
export function foldBelow<Result>(start: Node<unknown>, { leaf, merge, since = 0, memo }: Fold<Result>): Result {
  const entered = new Map<Node<unknown>, Node<unknown>[]>();
  const pending = [start];
  for (let node = pending.at(-1); node; node = pending.at(-1)) {
    let result = memo.get(node);
    if (result === undefined) {
      const below = entered.get(node);
      // A node of a cycle has no result yet.
      result = below ? merge(below.map((each) => memo.get(each)).filter((each) => each !== undefined)) : leaf(node);
    }
    if (result !== undefined) {
      memo.set(node, result);
      entered.delete(node);
      pending.pop();
      continue;
    }
    const below: Node<unknown>[] = [];
    entered.set(node, below);
    for (const dependency of node.dependencies) {
      for (const next of nodesOf(dependency)) {
        if (next.changedAt <= since) continue;
        below.push(next);
        if (!memo.has(next) && !entered.has(next)) pending.push(next);
      }
    }
  }
  return memo.get(start) as Result;
}

/** What one command has asked for, kept so that later changes can be held against it. */
export class TracedReads {
  private readonly nodes = new Set<Node<unknown>>();
  private isExpanded = true;

  constructor(private readonly engine: Engine) {
    engine.keptReads.add(this);
  }

  add(dependency: Edge): void {
    for (const node of nodesOf(dependency)) this.nodes.add(node);
    this.isExpanded = false;
  }

  /** Takes in all that lies below its nodes, before a command with other settings gives them other edges. */
  expand(): void {
    if (this.isExpanded) return;
    for (const { dependencies } of this.nodes) for (const dependency of dependencies) this.add(dependency);
    this.isExpanded = true;
  }

  /** Keeps its nodes from the next collection: nobody hears of a change to a node that was dropped. */
  protect(): void {
    this.expand();
    for (const node of this.nodes) if (node.state === State.Valid) node.unusedFor = 0;
  }

  release(): void {
    this.engine.keptReads.delete(this);
  }

  /** Those of the nodes that the command's results, or the work that runs for it now, depend on. */
  among(changed: readonly Node<unknown>[]): Node<unknown>[] {
    if (changed.length === 0) return [];
    // Running work has no edges yet.
    const unlinked = new Set<Node<unknown>>();
    for (const task of this.engine.tasks) {
      if (task.root.reads !== this) continue;
      unlinked.add(task.node);
      for (const node of task.dependencies.flatMap(nodesOf)) unlinked.add(node);
    }
    const unrelated = new Set<Node<unknown>>();
    const related = new Set<Node<unknown>>();
    return changed.filter((start) => {
      const cameFrom = new Map<Node<unknown>, Node<unknown> | undefined>([[start, undefined]]);
      for (const node of cameFrom.keys()) {
        if (this.nodes.has(node) || unlinked.has(node) || related.has(node)) {
          for (let step: Node<unknown> | undefined = node; step; step = cameFrom.get(step)) related.add(step);
          return true;
        }
        for (const next of node.listDependents()) {
          if (!cameFrom.has(next) && !unrelated.has(next)) cameFrom.set(next, node);
        }
      }
      for (const node of cameFrom.keys()) unrelated.add(node);
      return false;
    });
  }
}
