// A command's view of the graph. Work goes on for as long as some root waits for it.

import type { Engine } from "./engine.ts";
import { LookAhead } from "./look-ahead.ts";
import { type Edge, type Node, nodesOf, State } from "./node.ts";
import { Reader } from "./reader.ts";
import type { TracedReads } from "./trace.ts";

/** A change that has not been cut off after this many waits is likely to go all the way. */
const MAX_LOOKS_AHEAD = 4;

export class RootReader extends Reader {
  readonly root: RootReader = this;
  readonly depth = 0;
  readonly computation = undefined;
  readonly reads: TracedReads | undefined;

  constructor(
    engine: Engine,
    readonly owner: unknown,
  ) {
    super(engine);
    this.reads = engine.reads.get(owner as object);
  }

  override get<V>(node: Node<V>): V | Promise<V> {
    const looking = this.lookAhead([node], MAX_LOOKS_AHEAD);
    return looking ? looking.then(() => super.get(node)) : super.get(node);
  }

  protected override readAll<V, R>(
    nodes: readonly Node<V>[],
    failFast: boolean,
    read: (node: Node<V>) => R,
  ): R[] | Promise<R[]> {
    const group = nodes.slice();
    const looking = this.lookAhead(group, MAX_LOOKS_AHEAD);
    return looking ? looking.then(() => super.readAll(group, failFast, read)) : super.readAll(group, failFast, read);
  }

  protected record(dependency: Edge): void {
    for (const node of nodesOf(dependency)) node.unusedFor = 0;
    this.reads?.add(dependency);
  }

  /** While all the dirty nodes wait for one running node, the command waits for that alone, and they need no tasks. */
  private lookAhead(nodes: readonly Node<unknown>[], looks: number): Promise<void> | undefined {
    if (!nodes.some(isDirty)) return undefined;
    this.record(nodes);
    const { running, isComplete } = new LookAhead(this.engine, this).from(nodes);
    if (running.length === 0) return undefined;
    if (isComplete && looks > 1)
      return this.promise(running, false, ignore).then(() => this.lookAhead(nodes, looks - 1));
    // They would count as unwanted until the tasks of their dependents have begun.
    this.wait(running, false, ignore);
    return undefined;
  }
}

function isDirty({ state }: Node<unknown>): boolean {
  return state === State.Dirty;
}

function ignore(): void {}
