// Runs several asynchronous readers of the graph at once, within one node.

import { setImmediate } from "node:timers/promises";
import type { Ctx } from "../events/invocation.ts";
import type { Node, Outcome } from "../graph/index.ts";

/**
 * What the readers ask for in one turn of the event loop becomes one request, so the graph also checks it in
 * parallel when something has changed. All readers finish before the first error is thrown.
 */
export async function together<T>(ctx: Ctx, readers: readonly ((ctx: Ctx) => Promise<T>)[]): Promise<T[]> {
  const shared = new BatchingContext(ctx);
  const settled = await Promise.allSettled(readers.map((read) => read(shared)));
  return settled.map((result) => {
    if (result.status === "fulfilled") return result.value;
    throw result.reason;
  });
}

class BatchingContext implements Ctx {
  private batch: { readonly nodes: Node<unknown>[]; readonly outcomes: Promise<Outcome<unknown>[]> } | undefined;

  constructor(private readonly outer: Ctx) {}

  get session(): Ctx["session"] {
    return this.outer.session;
  }

  get computation(): string | undefined {
    return this.outer.computation;
  }

  get signal(): AbortSignal {
    return this.outer.signal;
  }

  onCancel(listener: () => void): () => void {
    return this.outer.onCancel(listener);
  }

  getSync<V>(node: Node<V>): V {
    return this.outer.getSync(node);
  }

  unrecorded<R>(body: () => R): R {
    return this.outer.unrecorded(body);
  }

  inTurn<R>(step: () => R | Promise<R>): Promise<R> {
    return this.outer.inTurn(step);
  }

  async get<V>(node: Node<V>): Promise<V> {
    return (await this.getAll([node]))[0];
  }

  async getAll<V>(nodes: readonly Node<V>[]): Promise<V[]> {
    return (await this.settleAll(nodes)).map((outcome) => {
      if (outcome.ok) return outcome.value;
      throw outcome.error;
    });
  }

  async settleAll<V>(nodes: readonly Node<V>[]): Promise<Outcome<V>[]> {
    if (nodes.length === 0) return [];
    this.batch ??= this.startBatch();
    const { nodes: all, outcomes } = this.batch;
    const start = all.length;
    for (const node of nodes) all.push(node);
    return (await outcomes).slice(start, start + nodes.length) as Outcome<V>[];
  }

  private startBatch(): NonNullable<BatchingContext["batch"]> {
    const nodes: Node<unknown>[] = [];
    const outcomes = setImmediate().then(() => {
      this.batch = undefined;
      return this.outer.settleAll(nodes);
    });
    return { nodes, outcomes };
  }
}
