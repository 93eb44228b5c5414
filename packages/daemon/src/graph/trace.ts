// Follows edges to answer questions about the graph. Nothing here computes a node or changes its result.

import type { Engine } from "./engine.ts";
import { type Dependency, type Node, nodesOf, State } from "./node.ts";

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

/** Where the walk down from a valid node ends: at the nodes that have a `fingerprint`, and those that read no other. */
export function frontierOf(start: Node<unknown>): Node<unknown>[] {
  const frontier: Node<unknown>[] = [];
  const seen = new Set([start]);
  for (const node of seen) {
    if (node.recipe.fingerprint || node.dependencies.length === 0) frontier.push(node);
    else for (const dependency of node.dependencies) for (const next of nodesOf(dependency)) seen.add(next);
  }
  return frontier;
}

/** What one command has asked for, kept so that later changes can be held against it. */
export class Reads {
  private readonly nodes = new Set<Node<unknown>>();
  private isExpanded = true;

  constructor(private readonly engine: Engine) {
    engine.keptReads.add(this);
  }

  add(dependency: Dependency): void {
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
