// Drops the nodes that nothing needs any more. That is always safe: a dropped node is one that was never computed.

import type { Family } from "./family.ts";
import { releaseInterned } from "./interning.ts";
import { type Node, nodesOf, State } from "./node.ts";

// How many collections an unused node survives. A result that is up to date is worth keeping for much longer than one that may not be.
const SHORT_GRACE = 3;
const LONG_GRACE = 40;
/** Releasing the interned keys takes time for each, so it waits until this share of the graph has gone. */
const SHARE_BEFORE_RELEASE = 0.1;

export class Collector {
  private droppedSinceRelease = 0;

  /** Call it while the graph is idle. Returns the number of nodes that it dropped. */
  collect(families: readonly Family<unknown, unknown>[]): number {
    const pending: Node<unknown>[] = [];
    for (const family of families) {
      for (const node of family.values()) {
        node.unusedFor++;
        if (isGarbage(node)) pending.push(node);
      }
    }
    if (pending.length === 0) return 0;
    dropAll(pending);

    const before = countNodes(families);
    for (const family of families) family.release(isGarbage);
    const remaining = countNodes(families);
    this.droppedSinceRelease += before - remaining;
    if (this.droppedSinceRelease >= remaining * SHARE_BEFORE_RELEASE) {
      this.droppedSinceRelease = 0;
      releaseInterned();
    }
    return before - remaining;
  }
}

export function countNodes(families: readonly Family<unknown, unknown>[]): number {
  return families.reduce((sum, { size }) => sum + size, 0);
}

function isGarbage(node: Node<unknown>): boolean {
  if (node.unusedFor < SHORT_GRACE) return false;
  if (node.state !== State.Valid) return true;
  return !node.hasDependents && (node.dependencies.length === 0 || node.unusedFor >= LONG_GRACE);
}

function dropAll(pending: Node<unknown>[]): void {
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (!isGarbage(node)) continue;
    const { dependencies, unusedFor } = node;
    // An edge that was left could bring the node back to life without its family knowing of it.
    for (const dependent of node.listDependents()) {
      dependent.unusedFor = Math.max(dependent.unusedFor, SHORT_GRACE);
      pending.push(dependent);
    }
    node.reset();
    for (const dependency of dependencies) {
      for (const each of nodesOf(dependency)) {
        if (each.state !== State.Valid) continue;
        // It was in use for as long as its dependent was.
        each.unusedFor = Math.min(each.unusedFor, unusedFor);
        if (isGarbage(each)) pending.push(each);
      }
    }
  }
}
