// The two ways to make nodes: a family computes one for each key, and an input is set from outside.

import { ReleasableMap } from "./interning.ts";
import { Node, type Recipe } from "./node.ts";

/** One that looks outside the graph must give a fingerprint. With `undefined`, nothing that reads it can be stored. */
export type FamilyDefinition<K, V, S> = Recipe<K, V, S> &
  ({ readonly pure: true } | { readonly pure: false; readonly fingerprint: Recipe<K, V, S>["fingerprint"] });

/**
 * An interned key that keeps its own nodes, of all families. A table with a node for each target misses the
 * processor's caches at every lookup. The field starts as `null`, and only the graph touches it.
 */
export interface NodeHolder {
  firstNode: Node<unknown> | null;
}

/** Keys are compared by identity, so they are primitives or interned objects. */
export class Family<K, V> {
  private readonly table = new ReleasableMap<K, Node<V>>();
  /** The nodes whose keys hold them, apart from those that have been dropped. */
  private listed: Node<V>[] = [];

  constructor(private readonly recipe: Recipe<unknown, V, unknown>) {}

  get name(): string {
    return this.recipe.name;
  }

  get size(): number {
    return this.table.held.size + this.listed.length;
  }

  node(key: K): Node<V> {
    return this.find(key) ?? this.add(key);
  }

  /** The node, if anything has named it and it has not been dropped since. */
  find(key: K): Node<V> | undefined {
    let node = (key as Partial<NodeHolder> | null)?.firstNode as Node<V> | null | undefined;
    if (node === undefined) return this.table.get(key);
    while (node !== null && node.recipe !== this.recipe) node = node.nextOfKey as Node<V> | null;
    if (node === null) return undefined;
    if (!node.isListed) this.list(node);
    return node;
  }

  /** Nothing for a node of another family. */
  keyOf(node: Node<unknown>): K | undefined {
    return node.recipe === this.recipe ? (node.key as K) : undefined;
  }

  entries(): [K, Node<V>][] {
    return this.values().map((node) => [node.key as K, node]);
  }

  values(): readonly Node<V>[] {
    return this.listed.concat([...this.table.held.values()]);
  }

  /** A node that something still holds stays the one for its key. */
  release(isDropped: (node: Node<unknown>) => boolean): void {
    for (const node of this.values()) {
      if (!isDropped(node)) continue;
      this.recipe.dropped?.(node.key, node);
      if (node.isListed) node.isListed = false;
      else this.table.release(node.key as K, node);
    }
    this.listed = this.listed.filter(({ isListed }) => isListed);
  }

  /** Takes its nodes out of the keys that hold them. */
  leaveKeys(): void {
    for (const node of this.listed.splice(0)) {
      const holder = node.key as NodeHolder;
      if (holder.firstNode === node) holder.firstNode = node.nextOfKey;
      for (let other = holder.firstNode; other; other = other.nextOfKey) {
        if (other.nextOfKey === node) other.nextOfKey = node.nextOfKey;
      }
    }
  }

  private add(key: K): Node<V> {
    const node = new Node(this.recipe, key);
    const first = (key as Partial<NodeHolder> | null)?.firstNode;
    if (first === undefined) {
      this.table.set(key, node);
    } else {
      node.nextOfKey = first;
      (key as NodeHolder).firstNode = node;
      this.list(node);
    }
    return node;
  }

  private list(node: Node<V>): void {
    node.isListed = true;
    this.listed.push(node);
  }
}

export type InputOptions<V> = Pick<Recipe<unknown, V, unknown>, "equals" | "fingerprint">;

export class Input<V> extends Node<V> {
  constructor(
    name: string,
    private current: V,
    options: InputOptions<V>,
    private readonly invalidate: (node: Node<V>) => void,
  ) {
    super({ name, pure: false, compute: () => this.current, ...options }, "");
  }

  holds(value: V): boolean {
    return (this.recipe.equals ?? Object.is)(this.current, value);
  }

  /** A different value may be set only while the graph is idle. */
  set(value: V): void {
    if (this.holds(value)) return;
    this.invalidate(this);
    this.current = value;
  }
}
