// The differences and causes of one change, gathered within bounds.

import type { Cause, Difference } from "@bk/protocol";

const MAX_DIFFERENCES = 8;

/** The last change of an action or a transitive set, which those that use it are traced through. */
export interface Change {
  readonly epoch: number;
  readonly differences: readonly Difference[];
  readonly omitted: number;
  readonly causes: readonly Cause[];
}

export class Findings {
  readonly differences: Difference[] = [];
  readonly causes: (readonly Cause[])[] = [];
  /** Causes that count only if no definition is to blame: a source that a glob has found or lost. */
  readonly globbed: Cause[][] = [];
  omitted = 0;
  isRedefined = false;

  add(differences: readonly Difference[], causes: readonly Cause[] | undefined): void {
    const room = MAX_DIFFERENCES - this.differences.length;
    this.differences.push(...differences.slice(0, room));
    this.omitted += Math.max(0, differences.length - room);
    if (causes?.length) this.causes.push(causes);
    else this.isRedefined ||= differences.length > 0;
  }
}
