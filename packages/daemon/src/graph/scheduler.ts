// Decides whether work runs on the current call stack or later, so that neither the stack nor the event loop
// suffers from a large graph.

const MAX_NESTING = 24;
const SLICE_MS = 15;
/** Few, because the promises that a batch resolves run on before the clock is read again. */
const JOBS_PER_BATCH = 16;

export class Scheduler {
  private jobs: (() => void)[] = [];
  private nextJob = 0;
  private draining = false;
  private sliceEnd = 0;
  /** How many tasks are on the call stack. */
  nesting = 0;

  mayRunNow(): boolean {
    return this.nesting < MAX_NESTING && !this.sliceIsOver();
  }

  later(job: () => void): void {
    this.jobs.push(job);
    if (!this.draining) this.scheduleBatch();
  }

  private scheduleBatch(): void {
    this.draining = true;
    if (this.sliceIsOver()) setImmediate(this.runBatch);
    else void Promise.resolve().then(this.runBatch);
  }

  private readonly runBatch = (): void => {
    const end = this.nextJob + JOBS_PER_BATCH;
    while (this.nextJob < Math.min(end, this.jobs.length)) this.jobs[this.nextJob++]();
    if (this.nextJob * 2 >= this.jobs.length) {
      this.jobs = this.jobs.slice(this.nextJob);
      this.nextJob = 0;
    }
    this.draining = false;
    if (this.jobs.length > 0) this.scheduleBatch();
  };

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
