// The differences and causes of one change, gathered within bounds.

import { isDeepStrictEqual } from "node:util";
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
    for (const difference of differences) {
      // A file can be an input both by itself and through several sets.
      if (difference.part === "input" && this.differences.some((each) => isDeepStrictEqual(each, difference))) continue;
      if (this.differences.length < MAX_DIFFERENCES) this.differences.push(difference);
      else this.omitted++;
    }
    if (causes?.length) this.causes.push(causes);
    else this.isRedefined ||= differences.length > 0;
  }
}
