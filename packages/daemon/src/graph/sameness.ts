// Comparisons that nodes use to tell whether their result has changed.

export function sameItems<T>(a: readonly T[], b: readonly T[], equals: (a: T, b: T) => boolean = Object.is): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (!equals(a[at], b[at])) return false;
  return true;
}

/** For small plain data whose keys come in a fixed order. */
export function sameData<T>(a: T, b: T): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
