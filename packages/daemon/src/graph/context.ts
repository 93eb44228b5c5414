// What a computation, or a command, reads the graph through, and the errors that a read can end with.

import { TransientUserError } from "@bk/diagnostics";
import type { Node } from "./node.ts";

export type Outcome<V> = { readonly ok: true; readonly value: V } | { readonly ok: false; readonly error: unknown };

/** Every read is recorded as a dependency. A valid node answers without a promise, and throws without one too. */
export interface Context<S> {
  /** The command on whose behalf this runs. It must not influence a result: it is not a dependency. */
  readonly session: S;
  /** The family and key of the node that is being computed. Nothing for a command's own reading. */
  readonly computation: string | undefined;
  /** Aborted once nobody waits for the result. */
  readonly signal: AbortSignal;
  /** Calls `listener` when the signal is aborted, or now if it was, and costs far less. Returns how to stop listening. */
  onCancel(listener: () => void): () => void;
  get<V>(node: Node<V>): V | Promise<V>;
  /** For nodes that never wait, and whose dependencies never do. */
  getSync<V>(node: Node<V>): V;
  /** What `body` reads is not recorded. The caller must also read a node that changes whenever its answer would. */
  unrecorded<R>(body: () => R): R;
  /**
   * Computes the nodes in parallel, now and when they are checked again. Throws the first error in the order
   * given once all have finished; with `failFast` it throws the earliest and gives up on the rest.
   */
  getAll<V>(nodes: readonly Node<V>[], options?: { readonly failFast?: boolean }): V[] | Promise<V[]>;
  settleAll<V>(nodes: readonly Node<V>[]): Outcome<V>[] | Promise<Outcome<V>[]>;
  /**
   * Runs a step of the computation a little later, in a row with the steps that others have put off. Code that runs
   * many times in a row stays in the processor's caches, and takes a quarter less time.
   */
  inTurn<R>(step: () => R | Promise<R>): Promise<R>;
}

// The errors that the graph itself raises.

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

// Goes on from a result of the graph without waiting when it is ready. With `await`, every node would cost
// promises, and would be suspended together with all that has asked for it.

export function andThen<T, R>(result: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return result instanceof Promise ? result.then(next) : next(result);
}

/** The same for what runs once for each target, where a closure for each step would cost as much as the steps. */
export function andThenWith<S, T, R>(
  state: S,
  result: T | Promise<T>,
  next: (state: S, value: T) => R | Promise<R>,
): R | Promise<R> {
  return result instanceof Promise ? result.then(next.bind(undefined, state)) : next(state, result);
}
