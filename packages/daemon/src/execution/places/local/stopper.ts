// How a job is cancelled. An `AbortSignal` for each job would cost more.

export class Stopper {
  stopped = false;
  /** Set by each phase of the job. It is not called for an earlier stop, so look at `stopped` first. */
  onStop: (() => void) | undefined = undefined;

  stop(): void {
    this.stopped = true;
    this.onStop?.();
  }
}
