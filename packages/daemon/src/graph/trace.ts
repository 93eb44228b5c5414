// Follows edges to answer questions about the graph. Nothing here computes or changes a node.

import type { Engine } from "./engine.ts";
import { type Dependency, type Node, nodesOf } from "./node.ts";

export interface Search<Found> {
  /** Only nodes that changed after this revision are entered. */
  readonly since: number;
  /** What a node stands for, or nothing to look among its dependencies. */
  identify(node: Node<unknown>): readonly Found[] | undefined;
  merge(lists: readonly (readonly Found[])[]): readonly Found[];
  /** Share it between searches that have the same answers. */
  readonly memo: Map<Node<unknown>, readonly Found[]>;
}

/** What has changed at any distance below a valid node. */
export function searchBelow<Found>(start: Node<unknown>, search: Search<Found>): readonly Found[] {
  const { since, memo } = search;
  const entered = new Map<Node<unknown>, Node<unknown>[]>();
  const pending = [start];
  for (let node = pending.at(-1); node; node = pending.at(-1)) {
    const below = entered.get(node);
    const found = memo.get(node) ?? (below ? search.merge(below.map((n) => memo.get(n) ?? [])) : search.identify(node));
    if (found) {
      memo.set(node, found);
      entered.delete(node);
      pending.pop();
      continue;
    }
    const changed = node.dependencies.flatMap(nodesOf).filter(({ changedAt }) => changedAt > since);
    entered.set(node, changed);
    for (const next of changed) if (!memo.has(next) && !entered.has(next)) pending.push(next);
  }
  return memo.get(start) ?? [];
}

/** What one command has asked for, kept so that later changes can be held against it. */
export class Reads {
  private readonly nodes = new Set<Node<unknown>>();

  constructor(private readonly engine: Engine) {}

  add(dependency: Dependency): void {
    for (const node of nodesOf(dependency)) this.nodes.add(node);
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
