// The errors that the graph itself raises.

import { TransientUserError } from "@bk/diagnostics";

/** Nobody wants the result any more. */
export class CancelledError extends Error {
  constructor() {
    super("cancelled");
  }
}

/** Where a cycle is broken depends on where it was entered, so this error is never remembered. */
export class CycleError extends TransientUserError {
  /** The descriptions of the nodes on the cycle: each needs the next, and the last needs the first. */
  readonly members: readonly string[];

  constructor(members: readonly string[]) {
    super(`${members[0]} depends on itself`, {
      detail: `The cycle:\n  ${[...members, members[0]].join(" ->\n  ")}`,
    });
    this.members = members;
  }
}
