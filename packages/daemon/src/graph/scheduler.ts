// Decides whether work runs on the current call stack or later, so that neither the stack nor the event loop
// suffers from a large graph.
//
// Work that has begun goes before work that has not, and the latest requests are begun first. That walks the graph
// depth first: the first actions run while other targets are still to be loaded, and few tasks are alive at a time.

const MAX_NESTING = 24;
/** Short, since the result of an action waits for the end of the slice, and a core may be idle until then. */
const SLICE_MS = 10;
/**
 * Tasks that pass through the same code side by side find it in the processor's caches, which saves a quarter of the
 * time. Not many more, because the promises that a batch resolves run on before the clock is read again.
 */
const JOBS_PER_BATCH = 64;

type Job = () => void;

export class Scheduler {
  private resumptions: Job[] = [];
  private nextResumption = 0;
  /** A stack. */
  private readonly starts: Job[] = [];
  /** The starts that were asked for since the last batch. They keep their order among themselves. */
  private readonly newStarts: Job[] = [];
  private isScheduled = false;
  private sliceEnd = 0;
  /** How many tasks are on the call stack. */
  nesting = 0;

  mayRunNow(): boolean {
    return this.nesting < MAX_NESTING && !this.sliceIsOver();
  }

  resumeLater(job: Job): void {
    this.resumptions.push(job);
    this.schedule();
  }

  startLater(job: Job): void {
    this.newStarts.push(job);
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
    const end = this.nextResumption + JOBS_PER_BATCH;
    while (this.nextResumption < Math.min(end, this.resumptions.length)) this.resumptions[this.nextResumption++]();
    if (this.nextResumption * 2 >= this.resumptions.length) {
      this.resumptions = this.resumptions.slice(this.nextResumption);
      this.nextResumption = 0;
    }
    this.carryOn();
  };

  private readonly start = (): void => {
    if (this.resumptions.length === 0) {
      for (let job = this.newStarts.pop(); job; job = this.newStarts.pop()) this.starts.push(job);
      for (let left = Math.min(JOBS_PER_BATCH, this.starts.length); left > 0; left--) {
        this.starts.pop()?.();
        if (this.sliceIsOver()) break;
      }
    }
    this.carryOn();
  };

  private carryOn(): void {
    this.isScheduled = false;
    if (this.resumptions.length + this.starts.length + this.newStarts.length > 0) this.schedule();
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
