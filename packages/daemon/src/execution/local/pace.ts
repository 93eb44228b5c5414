// Learns how long each program's commands take, to know how many of them make a batch.

const QUICK_MS = 6;
const BATCH_MS = 30;
const MAX_BATCH_SIZE = 16;
/** The share of the latest command in a program's average. */
const RECENCY = 1 / 4;

export class Pace {
  private readonly averages = new Map<string, number>();

  note(program: string, milliseconds: number): void {
    const average = this.averages.get(program) ?? milliseconds;
    this.averages.set(program, average + RECENCY * (milliseconds - average));
  }

  /** 1 for a program that is slow, or has not run yet. */
  batchSize(program: string): number {
    const average = this.averages.get(program) ?? Infinity;
    return average < QUICK_MS ? Math.min(MAX_BATCH_SIZE, Math.floor(BATCH_MS / average)) : 1;
  }

  forget(): void {
    this.averages.clear();
  }
}
