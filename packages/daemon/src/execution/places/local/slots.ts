// Lets jobs start in the order of their arrival, as far as their weights allow.

import type { Stopper } from "./launcher.ts";

interface Claim {
  readonly weight: number;
  readonly limit: number;
  readonly stopper: Stopper;
  readonly resolve: (admitted: boolean) => void;
}

export class Slots {
  private used = 0;
  private readonly holders = new Map<Stopper, number>();
  private waiting: (Claim | undefined)[] = [];
  private next = 0;

  /** How many jobs wait, beyond enough to fill every slot twice over. */
  get backlog(): number {
    return this.waiting.length - this.next - 2 * (this.waiting[this.next]?.limit ?? 1);
  }

  /**
   * Runs `body` once `weight` of `limit` slots are free, or all are. Commands that run side by side may each have
   * their own limit. Undefined if the job is stopped while it waits.
   */
  async hold<Result>(
    weight: number,
    limit: number,
    stopper: Stopper,
    body: () => Promise<Result>,
  ): Promise<Result | undefined> {
    const admitted = await new Promise<boolean>((resolve) => {
      stopper.onStop = () => {
        resolve(false);
        // Not at once: the jobs behind it are often stopped next.
        queueMicrotask(() => this.admit());
      };
      this.waiting.push({ weight, limit, stopper, resolve });
      this.admit();
    });
    if (!admitted) return undefined;
    try {
      return stopper.stopped ? undefined : await body();
    } finally {
      this.release(stopper);
    }
  }

  /** Frees a job's slots, even though it may run on. */
  release(stopper: Stopper): void {
    this.used -= this.holders.get(stopper) ?? 0;
    this.holders.delete(stopper);
    this.admit();
  }

  private admit(): void {
    for (let claim = this.waiting[this.next]; claim; claim = this.waiting[this.next]) {
      const { stopped } = claim.stopper;
      if (!stopped && this.used > 0 && this.used + claim.weight > claim.limit) return;
      this.waiting[this.next++] = undefined;
      if (!stopped) {
        this.used += claim.weight;
        this.holders.set(claim.stopper, claim.weight);
      }
      claim.resolve(!stopped);
    }
    this.waiting = [];
    this.next = 0;
  }
}
