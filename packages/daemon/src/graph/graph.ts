// The graph as its users see it: declare nodes, change inputs while it is idle, and read.

import { Collector, countNodes } from "./collector.ts";
import type { Context, Outcome } from "./context.ts";
import { Engine } from "./engine.ts";
import { Family, type FamilyDefinition, Input, type InputOptions } from "./family.ts";
import { type Node, State } from "./node.ts";
import { TracedReads } from "./trace.ts";

/** `S` is whatever stands for a command. The graph only hands it to computations. */
export class Graph<S> {
  private readonly engine = new Engine();
  private readonly families: Family<unknown, unknown>[] = [];
  private readonly collector = new Collector();
  private readonly fingerprinted = new Map<string, (key: unknown) => Node<unknown>>();

  /** A `UserError` that `compute` throws is remembered like a value. Any other error lasts until the graph is idle. */
  family<K, V>(definition: FamilyDefinition<K, V, S>): Family<K, V> {
    const family = new Family<K, V>(definition);
    this.families.push(family);
    if (definition.fingerprint) this.fingerprinted.set(definition.name, (key) => family.node(key as K));
    return family;
  }

  input<V>(name: string, initial: V, options: InputOptions<V> = {}): Input<V> {
    const input = new Input(name, initial, options, (node) => this.invalidate(node));
    if (options.fingerprint) this.fingerprinted.set(name, () => input);
    return input;
  }

  /** The node of that family or input, if it is one that has a `fingerprint`. */
  fingerprintedNode(name: string, key: unknown): Node<unknown> | undefined {
    return this.fingerprinted.get(name)?.(key);
  }

  /** For a node of another graph: the one with its key in this graph's family of that name, if there is one. */
  twinOf<V>({ recipe, key }: Node<V>): Node<V> | undefined {
    return this.families.find(({ name }) => name === recipe.name)?.node(key) as Node<V> | undefined;
  }

  /** For a graph that is done with before the process ends. Interned keys would keep its nodes alive. */
  dispose(): void {
    for (const family of this.families) family.leaveKeys();
  }

  /** The node is computed again when it is next needed. */
  invalidate(node: Node<unknown>): void {
    if (!this.engine.isIdle) throw new Error(`a ${node.recipe.name} node was invalidated while the graph was in use`);
    for (const reads of this.engine.keptReads) reads.expand();
    this.engine.revision++;
    if (node.state === State.Valid) node.unusedFor = 0;
    node.state = State.Stale;
    node.markDependentsDirty();
  }

  /** Several commands may read at once. Aborting `signal` cancels the work that only this one waits for. */
  async read<R>(session: S, signal: AbortSignal | undefined, body: (ctx: Context<S>) => R | Promise<R>): Promise<R> {
    const { engine } = this;
    if (engine.isIdle) this.invalidateFleeting();
    const root = engine.open(session);
    const close = (): void => engine.close(root);
    signal?.addEventListener("abort", close);
    if (signal?.aborted) close();
    try {
      return await body(root as Context<unknown> as Context<S>);
    } finally {
      signal?.removeEventListener("abort", close);
      close();
    }
  }

  /** The computation waits, outside the graph, for a command. If that waits for it in turn, they are a cycle. */
  noteWaiting(computation: Context<S>, session: S & object): void {
    this.engine.hosts.set(session, computation);
  }

  /** Drops what has been of no use for several calls, and says how many nodes that was. Call it only while idle. */
  collect(): number {
    if (!this.isIdle) throw new Error("the graph was collected while it was in use");
    this.invalidateFleeting();
    for (const reads of this.engine.keptReads) reads.protect();
    return this.collector.collect(this.families);
  }

  /** The node's result if it is valid. This starts nothing and records nothing, so it is for commands only. */
  peek<V>(node: Node<V>): Outcome<V> | undefined {
    return node.state === State.Valid ? node.outcome() : undefined;
  }

  /** Keeps what the session asks for from now on, until the result is released. */
  recordReads(session: S & object): TracedReads {
    const reads = new TracedReads(this.engine);
    this.engine.reads.set(session, reads);
    return reads;
  }

  /** It grows with every change. */
  get revision(): number {
    return this.engine.revision;
  }

  /** It grows whenever a node is checked or computed. */
  get activity(): number {
    return this.engine.lastTaskId;
  }

  /** Whether the node is valid, and was found to be so at that revision or later. */
  wasVerifiedSince(node: Node<unknown>, revision: number): boolean {
    return node.state === State.Valid && node.verifiedAt >= revision;
  }

  /** No command reads, and all cancelled work has stopped. */
  get isIdle(): boolean {
    return this.engine.isIdle;
  }

  whenIdle(): Promise<void> {
    return this.engine.whenIdle();
  }

  /** Whether a command that started now, beside the running ones, would be given one of their passing failures. */
  get holdsFleetingResults(): boolean {
    return this.engine.fleeting.length > 0;
  }

  get statistics(): { nodes: number; running: number; readers: number } {
    const nodes = countNodes(this.families);
    return { nodes, running: this.engine.tasks.length, readers: this.engine.roots.size };
  }

  /** Call it only while idle. */
  private invalidateFleeting(): void {
    for (const node of this.engine.fleeting.splice(0)) this.invalidate(node);
  }
}
