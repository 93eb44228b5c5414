// The collections that running loops visit, which cannot change meanwhile.
//
// They form a stack, which `Thread.run` unwinds after an error: V8 optimizes much less inside `try … finally`.
// A suspended loop outlives its place in that stack, so suspendable code counts `loops` by itself.

import type { Mutable } from "./object.ts";

const locked: (Mutable | undefined)[] = [];

export const locks = { count: 0 };

export function lock(collection: Mutable): void {
  collection.loops++;
  locked[locks.count++] = collection;
}

/** Releases all that were locked since there were `count`. */
export function unlockTo(count: number): void {
  while (locks.count > count) {
    (locked[--locks.count] as Mutable).loops--;
    locked[locks.count] = undefined;
  }
}
