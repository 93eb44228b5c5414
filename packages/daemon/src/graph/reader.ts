// Reading nodes and waiting for them: what a command and a node's computation have in common.

import type { Context, Outcome } from "./context.ts";
import { CancelledError } from "./context.ts";
import type { Engine } from "./engine.ts";
import { type Edge, type Node, State } from "./node.ts";
import type { RootReader } from "./root-reader.ts";

/** A reader waiting for some nodes to become valid. */
export class Wait {
  remaining = 0;
  over = false;

  constructor(
    readonly reader: Reader,
    readonly nodes: readonly Node<unknown>[],
    readonly failFast: boolean,
    /** Called with an error if the wait was cut short. */
    readonly resume: (interruption?: { error: unknown }) => void,
  ) {}
}

const NO_WAITS: readonly Wait[] = [];

const resultOf = <V>(node: Node<V>): V => node.unwrap();
const firstResult = <V>(nodes: readonly Node<V>[]): V => nodes[0].unwrap();
const outcomeOf = <V>(node: Node<V>): Outcome<V> => node.outcome();

export abstract class Reader implements Context<unknown> {
  waits = NO_WAITS;
  cancelled = false;
  private controller: AbortController | undefined = undefined;
  private cancelListeners: Set<() => void> | undefined = undefined;

  constructor(protected readonly engine: Engine) {}

  /** The command on whose behalf this reads. */
  abstract readonly root: RootReader;
  /** How many requests lead from that command to this reader. */
  abstract readonly depth: number;
  abstract readonly computation: string | undefined;
  protected abstract record(dependency: Edge): void;

  get session(): unknown {
    return this.root.owner;
  }

  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.cancelled) this.controller.abort(new CancelledError());
    return this.controller.signal;
  }

  onCancel(listener: () => void): () => void {
    this.cancelListeners ??= new Set();
    if (this.cancelled) listener();
    else this.cancelListeners.add(listener);
    return () => this.cancelListeners?.delete(listener);
  }

  get<V>(node: Node<V>): V | Promise<V> {
    this.record(node);
    if (node.state === State.Valid || this.demand(node)) return node.unwrap();
    return this.promise([node], false, firstResult<V>);
  }

  getSync<V>(node: Node<V>): V {
    this.record(node);
    if (node.state === State.Valid || this.demand(node, true)) return node.unwrap();
    throw new Error(`a ${node.recipe.name} node cannot be read synchronously`);
  }

  unrecorded<R>(body: () => R): R {
    return body();
  }

  getAll<V>(nodes: readonly Node<V>[], options?: { readonly failFast?: boolean }): V[] | Promise<V[]> {
    return this.readAll(nodes, options?.failFast ?? false, resultOf);
  }

  settleAll<V>(nodes: readonly Node<V>[]): Outcome<V>[] | Promise<Outcome<V>[]> {
    return this.readAll(nodes, false, outcomeOf);
  }

  inTurn<R>(step: () => R | Promise<R>): Promise<R> {
    return new Promise((resolve, reject) => {
      this.engine.scheduler.startLater(this.depth + 1, () => {
        try {
          if (this.cancelled) throw new CancelledError();
          resolve(step());
        } catch (error) {
          reject(error);
        }
      });
    });
  }

  cancel(): void {
    this.cancelled = true;
    for (const wait of this.waits) this.endWait(wait, { error: new CancelledError() });
    this.controller?.abort(new CancelledError());
    for (const listener of this.cancelListeners ?? []) listener();
    this.cancelListeners = undefined;
  }

  /** Tells a wait that one of its nodes is now valid. */
  deliver(wait: Wait, node: Node<unknown>): void {
    if (wait.over) return;
    if (--wait.remaining === 0) this.endWait(wait);
    else if (wait.failFast && node.failed) this.giveUp(wait, node.result);
  }

  /** Stops waiting, with an error that depends on timing. */
  giveUp(wait: Wait, error: unknown): void {
    this.endWait(wait, { error });
    this.engine.sweepSoon();
  }

  /** Starts the node if need be, and says whether it is valid now. */
  demand(node: Node<unknown>, urgent = false): boolean {
    // A task that is cancelled while it is on the stack leaves its node as it was.
    while (node.state !== State.Valid) {
      if (this.cancelled) throw new CancelledError();
      this.engine.advance(node, this, urgent);
      if (node.task) return false;
    }
    return true;
  }

  /** The nodes have been demanded, and at least one is running. */
  protected wait(nodes: readonly Node<unknown>[], failFast: boolean, resume: Wait["resume"]): void {
    const wait = new Wait(this, nodes, failFast, resume);
    this.waits = [...this.waits, wait];
    for (const node of nodes) {
      if (node.state === State.Valid) continue;
      wait.remaining++;
      this.engine.taskOf(node, this).addWaiter(wait);
    }
    const failure = failFast ? nodes.find((node) => node.state === State.Valid && node.failed) : undefined;
    if (this.cancelled) this.giveUp(wait, new CancelledError());
    else if (wait.remaining === 0) this.endWait(wait);
    else if (failure) this.giveUp(wait, failure.result);
  }

  protected dropWait(wait: Wait): void {
    wait.over = true;
    this.waits = this.waits.filter((other) => other !== wait);
  }

  private endWait(wait: Wait, interruption?: { error: unknown }): void {
    this.dropWait(wait);
    this.engine.scheduler.resumeLater(() => wait.resume(interruption));
  }

  protected readAll<V, R>(
    nodes: readonly Node<V>[],
    failFast: boolean,
    read: (node: Node<V>) => R,
  ): R[] | Promise<R[]> {
    if (nodes.length === 0) return [];
    const group = nodes.slice();
    this.record(group.length === 1 ? group[0] : group);
    let ready = true;
    for (let at = 0; at < group.length; at++) {
      const node = group[at];
      if (node.state === State.Valid) continue;
      // Once one has to wait, the rest queue behind all that it needs.
      if (ready) ready = this.demand(node);
      else this.engine.enqueue(node, this);
    }
    return ready ? group.map(read) : this.promise(group, failFast, (all) => all.map(read));
  }

  protected promise<V, R>(
    nodes: readonly Node<V>[],
    failFast: boolean,
    read: (nodes: readonly Node<V>[]) => R,
  ): Promise<R> {
    return new Promise((resolve, reject) => {
      this.wait(nodes, failFast, (interruption) => {
        if (interruption) return reject(interruption.error);
        try {
          resolve(read(nodes));
        } catch (error) {
          reject(error);
        }
      });
    });
  }
}
