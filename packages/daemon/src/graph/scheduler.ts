// Decides whether work runs on the current call stack or later, so that neither the stack nor the event loop
// suffers from a large graph.
//
// Work that has begun goes before work that has not, and the deepest requests are begun first. So the first actions
// run while other targets are still to be loaded, and few tasks are alive at a time.

const MAX_NESTING = 24;
/** Short, since the result of an action waits for the end of the slice, and a core may be idle until then. */
const SLICE_MS = 5;
/**
 * Tasks that pass through the same code side by side find it in the processor's caches, which saves a quarter of the
 * time. Not many more, because the promises that a batch resolves run on before the clock is read again.
 */
const JOBS_PER_BATCH = 64;
/** Requests from deeper than this share a queue. */
const MAX_DEPTH = 32;

type Job = () => void;

class Queue {
  private jobs: Job[] = [];
  private next = 0;

  get length(): number {
    return this.jobs.length - this.next;
  }

  add(job: Job): void {
    this.jobs.push(job);
  }

  runNext(): void {
    const job = this.jobs[this.next++];
    if (this.next * 2 >= this.jobs.length) {
      this.jobs = this.jobs.slice(this.next);
      this.next = 0;
    }
    job();
  }
}

export class Scheduler {
  private readonly resumptions = new Queue();
  /** By the number of requests between a command and the task. */
  private readonly starts = Array.from({ length: MAX_DEPTH + 1 }, () => new Queue());
  private waitingStarts = 0;
  private isScheduled = false;
  private sliceEnd = 0;
  /** How many tasks are on the call stack. */
  nesting = 0;

  mayRunNow(): boolean {
    return this.nesting < MAX_NESTING && !this.sliceIsOver();
  }

  resumeLater(job: Job): void {
    this.resumptions.add(job);
    this.schedule();
  }

  startLater(depth: number, job: Job): void {
    this.starts[Math.min(depth, MAX_DEPTH)].add(job);
    this.waitingStarts++;
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    if (this.sliceIsOver()) setImmediate(this.resume);
    else void Promise.resolve().then(this.resume);
  }

  private readonly resume = (): void => {
    if (this.resumptions.length === 0) {
      // It comes once every promise has run as far as it can.
      process.nextTick(this.start);
      return;
    }
    for (let left = JOBS_PER_BATCH; left > 0 && this.resumptions.length > 0; left--) this.resumptions.runNext();
    this.carryOn();
  };

  private readonly start = (): void => {
    const deepest = this.resumptions.length === 0 ? this.starts.findLast(({ length }) => length > 0) : undefined;
    for (let left = JOBS_PER_BATCH; left > 0 && deepest?.length; left--) {
      this.waitingStarts--;
      deepest.runNext();
      if (this.sliceIsOver()) break;
    }
    this.carryOn();
  };

  private carryOn(): void {
    this.isScheduled = false;
    if (this.resumptions.length + this.waitingStarts > 0) this.schedule();
  }

  private sliceIsOver(): boolean {
    const now = performance.now();
    if (this.sliceEnd === 0) {
      this.sliceEnd = now + SLICE_MS;
      setImmediate(() => {
        this.sliceEnd = 0;
      });
    }
    return now > this.sliceEnd;
  }
}
