// One attempt to bring a node up to date: check its dependencies in order, and compute it if one has changed.

import { CancelledError } from "./context.ts";
import type { Engine } from "./engine.ts";
import { type Edge, Node, nodesOf, State } from "./node.ts";
import { Reader, type Wait } from "./reader.ts";
import type { RootReader } from "./root-reader.ts";

export class Task extends Reader {
  /** Where it stands in `Engine.tasks`. */
  position = 0;
  private waiters: Wait[] | undefined = undefined;
  /** Set by the last walk over running tasks that came by. */
  visitedBy = 0;
  readonly dependencies: Edge[] = [];
  hasBegun = false;
  private computing = false;
  private ended = false;
  private checked = 0;
  /** The result depends on timing, so it holds only until the graph is next idle. */
  private fleeting = false;
  private readonly startedBy: RootReader;

  constructor(
    engine: Engine,
    readonly id: number,
    readonly node: Node<unknown>,
    public root: RootReader,
    readonly depth: number,
  ) {
    super(engine);
    this.startedBy = root;
  }

  get computation(): string {
    return `${this.node.recipe.name} ${this.node.key}`;
  }

  override unrecorded<R>(body: () => R): R {
    const { length } = this.dependencies;
    try {
      return body();
    } finally {
      while (this.dependencies.length > length) {
        for (const node of nodesOf(this.dependencies.pop() ?? [])) node.lastReaderId = 0;
      }
    }
  }

  /** Gets as far as possible without waiting. It may be called again at any time. */
  advance(urgent: boolean): void {
    if (this.computing || this.ended) return;
    this.hasBegun = true;
    const { scheduler } = this.engine;
    while (this.waits.length > 0) this.dropWait(this.waits[0]);
    scheduler.nesting++;
    try {
      if (this.cancelled) this.abandon();
      else if (this.node.state === State.Dirty) this.check(urgent);
      else this.compute();
    } catch (error) {
      this.finish(true, error);
    } finally {
      scheduler.nesting--;
    }
  }

  addWaiter(wait: Wait): void {
    if (this.waiters) this.waiters.push(wait);
    else this.waiters = [wait];
  }

  override giveUp(wait: Wait, error: unknown): void {
    this.fleeting = true;
    super.giveUp(wait, error);
  }

  protected record(dependency: Edge): void {
    if (dependency instanceof Node) {
      if (dependency.lastReaderId === this.id) return;
      dependency.lastReaderId = this.id;
    }
    this.dependencies.push(dependency);
  }

  private check(urgent: boolean): void {
    const { dependencies, verifiedAt } = this.node;
    for (; this.checked < dependencies.length; this.checked++) {
      const group = nodesOf(dependencies[this.checked]);
      let ready = true;
      let changed = false;
      for (const node of group) {
        if (!this.demand(node, urgent)) ready = false;
        else if (node.changedAt > verifiedAt) changed = true;
      }
      if (changed) {
        // The computation asks for the same group again, and so joins what has been started.
        this.compute();
        return;
      }
      if (!ready) {
        this.waitToCheck(group);
        return;
      }
    }
    this.succeed();
  }

  private waitToCheck(group: readonly Node<unknown>[]): void {
    // After a failure or a cycle, only the computation knows whether the rest is worth waiting for.
    this.wait(group, true, (interruption) => {
      if (this.computing || this.ended) return;
      if (interruption && !this.cancelled) this.node.state = State.Stale;
      this.fleeting = false;
      this.advance(false);
    });
  }

  private compute(): void {
    this.computing = true;
    const result = this.node.recipe.compute(this.node.key, this);
    if (result instanceof Promise) {
      result.then(
        (value) => this.finish(false, value),
        (error) => this.finish(true, error),
      );
    } else {
      this.finish(false, result);
    }
  }

  private finish(failed: boolean, result: unknown): void {
    const { node, engine } = this;
    // A task that was handed to another command may still be stopped by the one that started it.
    if (this.cancelled || (result instanceof CancelledError && this.startedBy.cancelled)) {
      this.abandon();
      return;
    }
    while (this.waits.length > 0) this.giveUp(this.waits[0], new CancelledError());
    node.remember(failed, result, engine.revision);
    node.replaceDependencies(this.dependencies);
    if (this.fleeting || node.isFleetingFailure) engine.fleeting.push(node);
    this.succeed();
  }

  private succeed(): void {
    const { node } = this;
    node.markValid(this.engine.revision);
    this.end();
    if (this.waiters) for (const wait of this.waiters) wait.reader.deliver(wait, node);
  }

  /** Leaves the node as it was, and starts over if someone has asked for it since the cancellation. */
  private abandon(): void {
    this.cancel();
    this.end();
    for (const wait of this.waiters ?? []) {
      if (!wait.over) this.engine.taskOf(this.node, wait.reader).addWaiter(wait);
    }
  }

  private end(): void {
    if (this.ended) return;
    this.ended = true;
    this.engine.retire(this);
  }
}
