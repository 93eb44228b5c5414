// Makes calls fail at once after one has failed for good, so that a dead server is waited for only once.

import type { RemoteFailure } from "../failure.ts";

const FIRST_PAUSE_MS = 10_000;
const LONGEST_PAUSE_MS = 300_000;

export class Breaker {
  private failure: RemoteFailure | undefined;
  private pause = FIRST_PAUSE_MS;
  private reopensAt = 0;

  /** Throws the failure, except for one call after each pause, which finds out whether the server is back. */
  admit(): void {
    if (!this.failure) return;
    if (performance.now() < this.reopensAt) throw this.failure;
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_MS);
    this.reopensAt = performance.now() + this.pause;
  }

  trip(failure: RemoteFailure): void {
    this.failure = failure;
    this.reopensAt = performance.now() + this.pause;
  }

  reset(): void {
    this.failure = undefined;
    this.pause = FIRST_PAUSE_MS;
  }
}
