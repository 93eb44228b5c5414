// Keeps work on nested values finite, and open to cancellation.
//
// `a = (a, a)`, sixty times over, makes sixty tuples that print or compare as 2⁶⁰. So a walk counts the parts that it
// meets, shared ones each time, and stops at a limit. It remembers the result and the size of each large part, and so
// reaches the limit without doing the work.

import { fail } from "../errors.ts";
import { checkValueNesting, LARGE_SIZE, MAX_COLLECTION_LENGTH, MAX_WALKED_PARTS, spend, work } from "../limits.ts";

interface Visit {
  readonly step: unknown;
  readonly argument: unknown;
  readonly result: unknown;
  readonly parts: number;
}

/** One walk is under way at a time: one that begins inside another, as hashing does in comparing dicts, is part of it. */
const walk = { depth: 0, parts: 0, large: undefined as Map<object, Visit> | undefined };

/** One level of a walk. `step` must have no effects, since it may be skipped when its result is known. */
export function descend<A extends object, B, R>(step: (value: A, argument: B) => R, value: A, argument: B): R {
  if (walk.depth === 0) walk.parts = 0;
  const known = walk.large?.get(value);
  if (known !== undefined && known.step === step && known.argument === argument) {
    walk.parts += known.parts;
    checkParts(walk.parts, MAX_WALKED_PARTS);
    return known.result as R;
  }
  const before = walk.parts;
  try {
    checkValueNesting(++walk.depth);
    const result = step(value, argument);
    const parts = walk.parts - before;
    if (parts >= LARGE_SIZE && walk.depth > 1) {
      walk.large ??= new Map();
      walk.large.set(value, { step, argument, result, parts });
    }
    return result;
  } finally {
    if (--walk.depth === 0) walk.large = undefined;
  }
}

/** A step of `descend` calls it with the number of values that it is about to look at. */
export function countParts(count: number): void {
  work(count);
  if (walk.depth === 0) return;
  walk.parts += count;
  checkParts(walk.parts, MAX_WALKED_PARTS);
}

/** As `countParts`, for code that also runs outside of any walk, where it may not poll. */
export function countLargeContainer(count: number): void {
  if (walk.depth > 0) countParts(count);
  else spend(count);
}

export function checkParts(count: number, limit = MAX_COLLECTION_LENGTH): void {
  if (count > limit) failTooManyParts(limit);
}

function failTooManyParts(limit: number): never {
  return fail(`this value has more than ${limit} parts, counting a shared part each time that it occurs`, {
    remedy: "look for a value that is put into another several times, level after level",
  });
}

/** Fails, in time that depends only on the distinct parts, if `roots` would unfold to a tree of over `limit` parts. */
export function checkUnfoldedSize<T>(
  roots: readonly T[],
  childrenOf: (part: T) => readonly T[] | undefined,
  limit = MAX_COLLECTION_LENGTH,
): void {
  let large: Map<T, number> | undefined;
  const sizeOf = (parts: readonly T[], depth: number): number => {
    checkValueNesting(depth);
    work(parts.length);
    let total = parts.length;
    for (const part of parts) {
      let size = large?.get(part);
      if (size === undefined) {
        const children = childrenOf(part);
        size = children === undefined ? 0 : sizeOf(children, depth + 1);
        if (size >= LARGE_SIZE) {
          large ??= new Map();
          large.set(part, size);
        }
      }
      total += size;
      checkParts(total, limit);
    }
    return total;
  };
  sizeOf(roots, 0);
}
