// Finds tasks that wait for each other. Searching at every read would be quadratic, so it searches now and then:
// a cycle does not go away.

import { CycleError } from "./context.ts";
import type { Reader, Wait } from "./reader.ts";
import type { Task } from "./task.ts";

/** The pause after a search, as a multiple of the time that it took. */
const PAUSE_FACTOR = 50;
const MIN_PAUSE_MS = 10;

interface Step {
  readonly task: Task;
  readonly edges: Iterator<[Wait, Task]>;
}

/** By task, the readers of the commands that it has started and waits for. */
export type Guests = ReadonlyMap<unknown, readonly Reader[]>;

export class CycleFinder {
  private suspects = new Set<Task>();
  private pauseMs = MIN_PAUSE_MS;

  constructor(private readonly guests: () => Guests) {}

  suspect(task: Task): void {
    if (this.suspects.size === 0) setTimeout(() => this.search(), this.pauseMs);
    this.suspects.add(task);
  }

  private search(): void {
    const startedAt = performance.now();
    const { suspects } = this;
    this.suspects = new Set();
    const finished = new Set<Task>();
    const guests = this.guests();
    for (const suspect of suspects)
      if (suspect.waits.length > 0 || guests.has(suspect)) breakCyclesFrom(suspect, finished, guests);
    this.pauseMs = Math.max(MIN_PAUSE_MS, PAUSE_FACTOR * (performance.now() - startedAt));
  }
}

function breakCyclesFrom(start: Task, finished: Set<Task>, guests: Guests): void {
  const path: Step[] = [];
  const positions = new Map<Task, number>();
  const enter = (task: Task): void => {
    if (finished.has(task)) return;
    positions.set(task, path.length);
    path.push({ task, edges: edgesOf(task, guests) });
  };
  enter(start);
  for (let step = path.at(-1); step; step = path.at(-1)) {
    const edge = step.edges.next();
    if (edge.done) {
      path.pop();
      positions.delete(step.task);
      finished.add(step.task);
      continue;
    }
    const [wait, target] = edge.value;
    const position = positions.get(target);
    if (position === undefined) enter(target);
    else wait.reader.giveUp(wait, describeCycle(path.slice(position).map(({ task }) => task)));
  }
}

function* edgesOf(task: Task, guests: Guests): Generator<[Wait, Task]> {
  for (const wait of guests.get(task)?.flatMap(({ waits }) => waits) ?? task.waits) {
    for (const node of wait.nodes) if (node.task && !wait.over) yield [wait, node.task];
  }
}

/** Starts at the oldest task, which is where the user's request entered the cycle. */
function describeCycle(tasks: readonly Task[]): CycleError {
  const oldest = tasks.reduce((best, task, index) => (task.id < tasks[best].id ? index : best), 0);
  const nodes = [...tasks.slice(oldest), ...tasks.slice(0, oldest)].map(({ node }) => node);
  const described = [...new Set(nodes.flatMap(({ recipe, key }) => recipe.describe?.(key) ?? []))];
  return new CycleError(described.length > 0 ? described : nodes.map(({ recipe }) => recipe.name));
}
