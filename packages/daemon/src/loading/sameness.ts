// Comparisons that nodes use to tell whether their result has changed.

export function sameItems<T>(a: readonly T[], b: readonly T[], equals: (a: T, b: T) => boolean = Object.is): boolean {
  return a.length === b.length && a.every((item, index) => equals(item, b[index]));
}

/** For small plain data whose keys come in a fixed order. */
export function sameData<T>(a: T, b: T): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
