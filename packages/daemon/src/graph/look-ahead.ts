// Confirms in one walk that dirty nodes are still right, without scheduling a task for each. After an early cut-off
// (see `node.ts`), that is nearly all the work of a build.
//
// It follows the edges as tasks would: in order, and past a dependency only once that is known to be the same.

import type { Engine } from "./engine.ts";
import { type Edge, Node, State } from "./node.ts";
import type { Reader } from "./reader.ts";

/** How far the dependencies of one dirty node have been checked. */
class Visit {
  entry = 0;
  /** Within an entry that is a group. */
  member = 0;
  /** A member of the group is not valid yet. */
  isBlocked = false;

  constructor(
    readonly node: Node<unknown>,
    readonly dependencies: readonly Edge[],
  ) {}
}

export class LookAhead {
  /** The nodes that it has met or started, and that have not finished. */
  readonly running: Node<unknown>[] = [];
  /** All that is still dirty waits for the same running node. Otherwise it has stopped, and tasks must do the rest. */
  isComplete = true;
  private readonly id: number;
  private readonly path: Visit[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly reader: Reader,
  ) {
    this.id = ++engine.lastTaskId;
  }

  from(nodes: readonly Node<unknown>[]): this {
    const { path } = this;
    for (const node of nodes) {
      if (this.isComplete) this.meet(node);
      while (this.isComplete && path.length > 0) if (this.advance(path[path.length - 1])) path.pop();
    }
    return this;
  }

  /** Returns false if a dependency has to be visited first. */
  private advance(visit: Visit): boolean {
    const { node, dependencies } = visit;
    for (; visit.entry < dependencies.length; visit.entry++) {
      const entry = dependencies[visit.entry];
      const isSingle = entry instanceof Node;
      for (const count = isSingle ? 1 : entry.length; visit.member < count; visit.member++) {
        const dependency = isSingle ? entry : entry[visit.member];
        if (this.meet(dependency)) return false;
        if (dependency.state !== State.Valid) visit.isBlocked = true;
        else if (dependency.changedAt > node.verifiedAt) return this.conclude(node, true);
        if (!this.isComplete) return true;
      }
      if (visit.isBlocked) return true;
      visit.member = 0;
    }
    return this.conclude(node, false);
  }

  /** Returns true if it has begun a visit. */
  private meet(node: Node<unknown>): boolean {
    if (node.state !== State.Valid && node.lastReaderId !== this.id) {
      node.lastReaderId = this.id;
      if (node.state === State.Dirty && !node.task) return this.path.push(new Visit(node, node.dependencies)) > 0;
      this.start(node);
    }
    // After a failure, only a computation knows whether the rest is worth waiting for.
    if (node.failed && node.state === State.Valid) this.isComplete = false;
    return false;
  }

  private conclude(node: Node<unknown>, hasChanged: boolean): true {
    // Something that was started on the way may have asked for it.
    if (node.state === State.Dirty && !node.task) {
      if (hasChanged) node.state = State.Stale;
      else node.markValid(this.engine.revision);
    }
    if (node.state !== State.Valid) this.start(node);
    return true;
  }

  private start(node: Node<unknown>): void {
    if (this.reader.demand(node) || this.running.includes(node)) return;
    if (this.running.push(node) > 1) this.isComplete = false;
  }
}
