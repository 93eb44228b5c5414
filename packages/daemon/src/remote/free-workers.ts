// The queue for a server that has none, and turns an execution away while all of its workers are busy.

import { backOff } from "./grpc/service.ts";
import type { StatusError } from "./grpc/status.ts";

export class FreeWorkers {
  /** The executions that the server has taken and not finished. */
  private running = 0;
  /** The first refusal since the last result. All executions share it, so a server without workers is waited for once. */
  private stalledSince: number | undefined;
  /** Each ends one pause early. The oldest is first. */
  private readonly sleepers = new Set<AbortController>();

  constructor(private readonly patienceMs: number) {}

  /** Returns when it is worth asking again, or with false if the server has run nothing for too long. */
  async wait(refusals: number, status: StatusError, signal: AbortSignal | undefined): Promise<boolean> {
    this.stalledSince ??= performance.now();
    if (this.running === 0 && performance.now() - this.stalledSince >= this.patienceMs) return false;
    signal?.throwIfAborted();
    const pause = new AbortController();
    const wake = (): void => pause.abort();
    signal?.addEventListener("abort", wake);
    // A server that names a delay is not asked before it.
    if (status.retryDelay === undefined) this.sleepers.add(pause);
    await backOff(refusals, status, pause.signal).catch(() => {});
    this.sleepers.delete(pause);
    signal?.removeEventListener("abort", wake);
    signal?.throwIfAborted();
    return true;
  }

  noteTaken(): void {
    this.running++;
  }

  /** Call it once for each `noteTaken`, however the execution has ended. */
  noteEnded(): void {
    this.running--;
  }

  /** A worker has become free, so the execution that has slept longest asks at once. */
  noteResult(): void {
    this.stalledSince = undefined;
    const [first] = this.sleepers;
    this.sleepers.delete(first);
    first?.abort();
  }

  forgetFailures(): void {
    this.stalledSince = undefined;
  }
}
