// Small helpers for lists and maps, which know nothing of builds.

export function sameItems<T>(a: readonly T[], b: readonly T[], equals: (a: T, b: T) => boolean = Object.is): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (!equals(a[at], b[at])) return false;
  return true;
}

/** For small plain data whose keys come in a fixed order. */
export function sameData<T>(a: T, b: T): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Order counts. */
export function sameEntries<K, V>(
  a: ReadonlyMap<K, V>,
  b: ReadonlyMap<K, V>,
  equals: (a: V, b: V) => boolean = Object.is,
): boolean {
  return a === b || (a.size === b.size && sameItems([...a], [...b], (x, y) => x[0] === y[0] && equals(x[1], y[1])));
}

interface Lookup<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** The value under `key`, which is made on first use. Interning is this with a key that spells the value out. */
export function remember<K, V>(map: Lookup<K, V>, key: K, make: () => NoInfer<V>): V {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

/** Up to this length, scanning a list beats making a set. */
const MAX_SCANNED = 16;

function isFirstOfItsKind<T>(item: T, at: number, items: readonly T[]): boolean {
  return items.indexOf(item) === at;
}

/** The first of each item, in order. */
export function distinct<T>(items: readonly T[]): readonly T[] {
  if (items.length < 2 || (items.length <= MAX_SCANNED && items.every(isFirstOfItsKind))) return items;
  const set = new Set(items);
  return set.size === items.length ? items : [...set];
}
