// One remembered result, with its edges.
//
// Invariants:
// - A valid node's result is what computing it now would give.
// - The dependents of a node that is not valid are not valid either, so marking stops at such a node.
// - `dependents` mirrors `dependencies`, and both change only when a computation finishes.
// - A dirty node is still right if no dependency has `changedAt` after its `verifiedAt`.
//
// They hold only if every recipe keeps to these conditions:
// - It learns nothing but through `ctx`. One that called `readFileSync` would have no edge to the file, and stay valid
//   after an edit. A node that must look outside says `pure: false`, and its owner invalidates it.
// - A value is not changed once it is returned. Its readers would not hear of that.
//
// Early cut-off: a node that is computed again and gives an equal value keeps its `changedAt`, so its dependents need
// not run. If `a.c` compiles to the same object after an edit, nothing is linked. That is right on these conditions:
// - `equals` is true only if no reader could tell the values apart. If it ignored the order of a list of flags, the
//   command that uses them would keep the old order.
// - The old value is the one that stays. A dependent that was not computed again still holds it, and would otherwise
//   disagree with a new reader that compares with `===`.
// - Dependencies are checked in the order in which they were read, up to the first that has changed. A later one may no
//   longer be wanted: a genrule that was just taken out of `deps` must not run to see whether its output is the same.

import { UserError } from "@bk/diagnostics";
import type { Context, Outcome } from "./context.ts";
import type { Task } from "./task.ts";

export enum State {
  /** Has to be computed: it never was, or it was invalidated. */
  Stale,
  /** Something that it depends on, at any distance, may have changed. */
  Dirty,
  Valid,
}

/** How a node is computed. Methods, so that a node of any key and session fits `Node<V>`. */
export interface Recipe<K, V, S> {
  readonly name: string;
  compute(key: K, ctx: Context<S>): V | Promise<V>;
  /** An equal result stops a change here. `===` by default. */
  equals?(a: V, b: V): boolean;
  /** Whether a result follows from its key and the nodes that it read, and from nothing else. */
  readonly pure: boolean;
  /**
   * A text that tells its values apart, in any process and any checkout. A stored result that read such a node is
   * checked by that node alone, and not by what lies below it.
   */
  fingerprint?(value: V): string;
  /** Something below the node changed, but it turned out to be right as it is. */
  confirmed?(key: K): void;
  /** How the node appears in a cycle. Nodes without a description are left out. */
  describe?(key: K): string;
  /** The node has been dropped, so whatever was kept for it can go too. */
  dropped?(key: K, node: Node<unknown>): void;
}

/** A node, or several that were requested together. */
export type Edge = Node<unknown> | readonly Node<unknown>[];

const NO_DEPENDENCIES: readonly Edge[] = [];
/** Up to this many, a list of dependents is copied at each change, and so has no room to spare. */
const FEW_DEPENDENTS = 16;

/** Opaque outside the graph: read it through a `Context`. */
export class Node<V> {
  state: State = State.Stale;
  failed = false;
  /** The value, or the error if `failed`. */
  result: unknown = undefined;
  changedAt = 0;
  verifiedAt = 0;
  task: Task | undefined = undefined;
  /** The task or the look-ahead that came by last, which spares it a second visit. */
  lastReaderId = 0;
  /** The collections since it was last brought up to date, made out of date, or read by a command itself. */
  unusedFor = 0;
  dependencies: readonly Edge[] = NO_DEPENDENCIES;
  /** For a key that is a `NodeHolder`: its node of another family, and whether this one's family lists this one. */
  nextOfKey: Node<unknown> | null = null;
  isListed = false;
  // Most nodes have one dependent and a few have thousands, which become a set only when one of them leaves.
  private dependents: Node<unknown> | Node<unknown>[] | Set<Node<unknown>> | undefined = undefined;

  constructor(
    readonly recipe: Recipe<unknown, V, unknown>,
    readonly key: unknown,
  ) {}

  get hasDependents(): boolean {
    const { dependents } = this;
    if (dependents instanceof Set) return dependents.size > 0;
    return Array.isArray(dependents) ? dependents.length > 0 : dependents !== undefined;
  }

  /** Whether it has a result, which may be out of date. */
  get wasComputed(): boolean {
    return this.changedAt > 0;
  }

  /** Whether it failed for a cause that lies in no node, such as a full disk. */
  get isFleetingFailure(): boolean {
    return this.failed && !(this.result instanceof UserError);
  }

  unwrap(): V {
    if (this.failed) throw this.result;
    return this.result as V;
  }

  outcome(): Outcome<V> {
    return this.failed ? { ok: false, error: this.result } : { ok: true, value: this.result as V };
  }

  /** Keeps the old result when the new one is equal, so that dependents which are not recomputed agree with it. */
  remember(failed: boolean, result: unknown, revision: number): void {
    if (this.changedAt > 0 && failed === this.failed) {
      if (result === this.result || (!failed && this.recipe.equals?.(this.result as V, result as V))) return;
    }
    this.failed = failed;
    this.result = result;
    this.changedAt = revision;
  }

  replaceDependencies(dependencies: readonly Edge[]): void {
    const old = this.dependencies;
    if (old.length > 0) {
      if (old.length === dependencies.length && old.every((entry, index) => same(entry, dependencies[index]))) return;
      for (const dependency of old) for (const node of nodesOf(dependency)) node.removeDependent(this);
    }
    for (let at = 0; at < dependencies.length; at++) {
      const dependency = dependencies[at];
      if (dependency instanceof Node) dependency.addDependent(this);
      else for (let member = 0; member < dependency.length; member++) dependency[member].addDependent(this);
    }
    // A copy has no spare capacity, which would cost more than the entries do.
    this.dependencies = dependencies.length > 0 ? dependencies.slice() : NO_DEPENDENCIES;
  }

  markValid(revision: number): void {
    if (this.state === State.Dirty) this.recipe.confirmed?.(this.key);
    this.state = State.Valid;
    this.unusedFor = 0;
    this.verifiedAt = revision;
  }

  /** Makes it as if it had never been computed. It must have no valid dependent. */
  reset(): void {
    this.replaceDependencies(NO_DEPENDENCIES);
    this.state = State.Stale;
    this.result = undefined;
    this.failed = false;
    this.changedAt = 0;
  }

  listDependents(): readonly Node<unknown>[] {
    const { dependents } = this;
    if (Array.isArray(dependents)) return dependents;
    return dependents instanceof Node ? [dependents] : [...(dependents ?? [])];
  }

  markDependentsDirty(): void {
    const pending: Node<unknown>[] = [this];
    for (let node = pending.pop(); node; node = pending.pop()) {
      const dependents = node.listDependents();
      for (let at = 0; at < dependents.length; at++) {
        const dependent = dependents[at];
        if (dependent.state !== State.Valid) continue;
        dependent.state = State.Dirty;
        dependent.unusedFor = 0;
        pending.push(dependent);
      }
    }
  }

  /** A node adds all its edges in one go, so it can only be a repeat of the last dependent. */
  private addDependent(node: Node<unknown>): void {
    const { dependents } = this;
    if (dependents === undefined || dependents === node) this.dependents = node;
    else if (Array.isArray(dependents)) {
      if (dependents[dependents.length - 1] === node) return;
      if (dependents.length >= FEW_DEPENDENTS) dependents.push(node);
      else this.dependents = dependents.toSpliced(dependents.length, 0, node);
    } else if (dependents instanceof Node) this.dependents = [dependents, node];
    else dependents.add(node);
  }

  private removeDependent(node: Node<unknown>): void {
    if (Array.isArray(this.dependents) && this.dependents.length > FEW_DEPENDENTS) {
      this.dependents = new Set(this.dependents);
    }
    const { dependents } = this;
    if (dependents === node) this.dependents = undefined;
    else if (dependents instanceof Set) dependents.delete(node);
    else if (Array.isArray(dependents)) this.dependents = dependents.filter((dependent) => dependent !== node);
  }
}

export function nodesOf(dependency: Edge): readonly Node<unknown>[] {
  return dependency instanceof Node ? [dependency] : dependency;
}

function same(a: Edge, b: Edge): boolean {
  if (a instanceof Node || b instanceof Node) return a === b;
  return a.length === b.length && a.every((node, index) => node === b[index]);
}
