// Tables that give each key one object, and that can let go of objects without ever giving a key two.

const finalizers = new FinalizationRegistry<() => void>((cleanUp) => cleanUp());

/**
 * An entry that has been released lasts for as long as anything else holds its value, and is held again once it is
 * looked up. Until then no entry costs more than one of a `Map`. A key must not refer to its value.
 */
export class ReleasableMap<K, V extends object> {
  readonly held = new Map<K, V>();
  private released: Map<K, WeakRef<V>> | undefined = undefined;

  get(key: K): V | undefined {
    const held = this.held.get(key);
    if (held !== undefined || this.released === undefined) return held;
    const value = this.released.get(key)?.deref();
    if (value !== undefined) this.hold(key, value);
    return value;
  }

  /** With the released ones that something still holds. */
  values(): V[] {
    const released = Array.from(this.released?.values() ?? [], (reference) => reference.deref());
    return [...new Set([...this.held.values(), ...released])].filter((value) => value !== undefined);
  }

  set(key: K, value: V): void {
    this.released?.delete(key);
    this.hold(key, value);
  }

  release(key: K, value: V): void {
    this.held.delete(key);
    this.released ??= new Map();
    if (this.released.has(key)) return;
    this.released.set(key, new WeakRef(value));
    finalizers.register(value, removerOf(this.released, key));
  }

  protected hold(key: K, value: V): void {
    this.held.set(key, value);
  }
}

/** Made apart from its caller, so that it does not close over the value. */
function removerOf<K>(released: Map<K, WeakRef<object>>, key: K): () => void {
  return () => {
    if (released.get(key)?.deref() === undefined) released.delete(key);
  };
}

const holdingTables = new Set<ReleasableMap<unknown, object>>();

/** For labels and other keys of nodes: `releaseInterned` lets the unused ones go. */
export class InternTable<K, V extends object> extends ReleasableMap<K, V> {
  protected override hold(key: K, value: V): void {
    if (this.held.size === 0) holdingTables.add(this);
    super.hold(key, value);
  }
}

export function releaseInterned(): void {
  for (const table of holdingTables) for (const [key, value] of table.held) table.release(key, value);
  holdingTables.clear();
}
