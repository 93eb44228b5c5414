// Evaluation that can be suspended: a generator that yields what it waits for. `Thread.runSuspending` drives it.

import type { Value } from "../values/object.ts";

/** It yields a promise to get its result, or nothing to give other work a turn. */
export type Steps<T = Value> = Generator<Promise<unknown> | undefined, T, unknown>;

const STEPS_PROTOTYPE: object = Object.getPrototypeOf(function* () {}).prototype;

export function isSteps(value: unknown): value is Steps {
  return Object.prototype.isPrototypeOf.call(STEPS_PROTOTYPE, value as object);
}

/** `yield* waitFor(x)` is the `await x` of steps. It suspends only for a promise. */
export function* waitFor<T>(pending: T | Promise<T>): Steps<T> {
  return pending instanceof Promise ? ((yield pending) as T) : pending;
}
