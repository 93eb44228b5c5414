// Keeps the running tasks: starts them, and cancels those that no command waits for.

import { CycleFinder, type Guests } from "./cycles.ts";
import type { Node } from "./node.ts";
import type { Reader } from "./reader.ts";
import { RootReader } from "./root-reader.ts";
import { Scheduler } from "./scheduler.ts";
import { Task } from "./task.ts";
import type { TracedReads } from "./trace.ts";

export class Engine {
  revision = 1;
  lastTaskId = 0;
  /** Valid nodes whose results must not outlast the commands that are running now. */
  fleeting: Node<unknown>[] = [];
  readonly scheduler = new Scheduler();
  /** In no order. Each knows its own position, since most come and go too fast for a set. */
  readonly tasks: Task[] = [];
  readonly roots = new Set<RootReader>();
  /** By session, for those that have asked. */
  readonly reads = new WeakMap<object, TracedReads>();
  /** Those that have not been released. */
  readonly keptReads = new Set<TracedReads>();
  /** For a command that a computation has started, that computation. */
  readonly hosts = new WeakMap<object, unknown>();
  private readonly cycles = new CycleFinder(() => this.guests());
  private idleListeners: (() => void)[] = [];
  private lastSweepId = 0;
  private sweepIsDue = false;

  get isIdle(): boolean {
    return this.roots.size === 0 && this.tasks.length === 0;
  }

  whenIdle(): Promise<void> {
    return this.isIdle ? Promise.resolve() : new Promise((resolve) => this.idleListeners.push(resolve));
  }

  open(session: unknown): RootReader {
    const root = new RootReader(this, session);
    this.roots.add(root);
    return root;
  }

  close(root: RootReader): void {
    if (!this.roots.delete(root)) return;
    root.cancel();
    this.sweep();
    this.reportIfIdle();
  }

  /** Makes sure that the node is being worked on, at once if `urgent` or if there is room on the stack. */
  advance(node: Node<unknown>, asker: Reader, urgent: boolean): void {
    if (node.task?.hasBegun) {
      this.enqueue(node, asker);
      if (urgent) node.task.advance(true);
    } else if (urgent || this.scheduler.mayRunNow()) {
      (node.task ?? this.createTask(node, asker)).advance(urgent);
    } else {
      this.enqueue(node, asker);
    }
  }

  /** Makes sure that the node is being worked on, or will be in its turn. */
  enqueue(node: Node<unknown>, asker: Reader): void {
    const task = this.taskOf(node, asker);
    // Only joining a task that already runs can close a cycle.
    if (task.hasBegun) this.cycles.suspect(task);
  }

  /** The node's task. A new one begins later. */
  taskOf(node: Node<unknown>, asker: Reader): Task {
    if (node.task) return node.task;
    const task = this.createTask(node, asker);
    this.scheduler.startLater(task.depth, () => {
      if (!task.hasBegun) task.advance(false);
    });
    return task;
  }

  retire(task: Task): void {
    task.node.task = undefined;
    const last = this.tasks.pop();
    if (last && last !== task) {
      last.position = task.position;
      this.tasks[last.position] = last;
    }
    this.reportIfIdle();
  }

  /** Soon rather than now, so that a task which one reader gives up on and asks for again is not lost. */
  sweepSoon(): void {
    if (this.sweepIsDue) return;
    this.sweepIsDue = true;
    setImmediate(() => {
      this.sweepIsDue = false;
      this.sweep();
    });
  }

  private guests(): Guests {
    const guests = new Map<unknown, Reader[]>();
    for (const root of this.roots) {
      const host = this.hosts.get(root.owner as object);
      if (host) guests.set(host, [...(guests.get(host) ?? []), root]);
    }
    return guests;
  }

  private createTask(node: Node<unknown>, { root, depth }: Reader): Task {
    const task = new Task(this, ++this.lastTaskId, node, root, depth + 1);
    task.position = this.tasks.push(task) - 1;
    node.task = task;
    return task;
  }

  private sweep(): void {
    const sweepId = ++this.lastSweepId;
    for (const root of this.roots) {
      const pending: Reader[] = [root];
      for (let reader = pending.pop(); reader; reader = pending.pop()) {
        for (const wait of reader.waits) {
          for (const { task } of wait.nodes) {
            if (!task || task.visitedBy === sweepId) continue;
            task.visitedBy = sweepId;
            if (task.root.cancelled) task.root = root;
            pending.push(task);
          }
        }
      }
    }
    for (const task of [...this.tasks]) if (task.visitedBy !== sweepId && !task.cancelled) task.cancel();
  }

  private reportIfIdle(): void {
    if (!this.isIdle) return;
    for (const listener of this.idleListeners) listener();
    this.idleListeners = [];
  }
}
