// The two ways to make nodes: a family computes one for each key, and an input is set from outside.

import { ReleasableMap } from "./interning.ts";
import { Node, type Recipe } from "./node.ts";

export type FamilyDefinition<K, V, S> = Recipe<K, V, S>;

/** Keys are compared by identity, so they are primitives or interned objects. */
export class Family<K, V> {
  private readonly nodes = new ReleasableMap<K, Node<V>>();

  constructor(private readonly recipe: Recipe<unknown, V, unknown>) {}

  get size(): number {
    return this.nodes.held.size;
  }

  node(key: K): Node<V> {
    let node = this.nodes.get(key);
    if (node === undefined) {
      node = new Node(this.recipe, key);
      this.nodes.set(key, node);
    }
    return node;
  }

  /** The node, if anything has named it and it has not been dropped since. */
  find(key: K): Node<V> | undefined {
    return this.nodes.get(key);
  }

  /** Nothing for a node of another family. */
  keyOf(node: Node<unknown>): K | undefined {
    return node.recipe === this.recipe ? (node.key as K) : undefined;
  }

  entries(): IterableIterator<[K, Node<V>]> {
    return this.nodes.held.entries();
  }

  values(): IterableIterator<Node<V>> {
    return this.nodes.held.values();
  }

  /** A node that something still holds stays the one for its key. */
  release(isDropped: (node: Node<unknown>) => boolean): void {
    for (const node of this.values()) {
      if (!isDropped(node)) continue;
      this.recipe.dropped?.(node.key, node);
      this.nodes.release(node.key as K, node);
    }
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
    super({ name, compute: () => this.current, ...options }, "");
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
