// Takes samples, and prints each measurement as a row of one table.

export interface BenchOptions {
  readonly targets: number;
  readonly jobs: number;
  readonly rounds: number;
  /** The absolute directory of a prelude. */
  readonly prelude: string | undefined;
  /** An absolute path, or a name on the PATH. */
  readonly buck2: string | undefined;
  /** The absolute directory of the project to measure beside Buck2, and which of its targets. */
  readonly project: string | undefined;
  readonly pattern: string;
  /** The absolute directory of a repository to import, and to measure beside its own tool. */
  readonly repository: string | undefined;
}

export interface Samples {
  readonly bk: readonly number[];
  readonly peer: readonly number[];
}

export const EMPTY_NODE = "`node -e 0`";

/** A command of a tenth of a second needs more samples than a whole build does. */
export const SHORT_SAMPLES_PER_ROUND = 7;

export function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The figure of one round for a short command. */
export function shortMedian(sample: () => number): number {
  return median(Array.from({ length: SHORT_SAMPLES_PER_ROUND }, sample));
}

/** The samples are seconds, or else bytes. A peer without samples is one that is not installed. */
export function printRow(work: string, peerName: string, samples: Samples, unit: "s" | "bytes" = "s"): void {
  const [bk, peer] = [median(samples.bk), median(samples.peer)];
  const show = (value: number): string => (unit === "s" ? `${value.toFixed(3)} s` : `${Math.round(value / 1e6)} MB`);
  const comparison = samples.peer.length > 0 ? `, ${show(peer)} | ${(bk / peer).toFixed(2)}` : " is not installed |";
  console.log(`| ${work} | ${show(bk)} | ${peerName}${comparison} |`);
}
