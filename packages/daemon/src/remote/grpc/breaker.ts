// Makes calls fail at once after others have failed for good, so that a dead server is waited for only once.

import type { RemoteFailure } from "../failure.ts";

const FIRST_PAUSE_MS = 10_000;
const LONGEST_PAUSE_MS = 300_000;

export class Breaker {
  private failure: RemoteFailure | undefined;
  private pause = FIRST_PAUSE_MS;
  private reopensAt = 0;
  private strikes = 0;

  /** `threshold` failures in a row open it. */
  constructor(private readonly threshold: number) {}

  /** Throws the failure, except for one call after each pause, which finds out whether the server is back. */
  admit(): void {
    if (!this.failure) return;
    if (performance.now() < this.reopensAt) throw this.failure;
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_MS);
    this.reopensAt = performance.now() + this.pause;
  }

  noteFailure(failure: RemoteFailure): void {
    if (++this.strikes < this.threshold) return;
    this.failure = failure;
    this.reopensAt = performance.now() + this.pause;
  }

  reset(): void {
    this.failure = undefined;
    this.strikes = 0;
    this.pause = FIRST_PAUSE_MS;
  }
}
