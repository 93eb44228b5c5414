// The rows that compare bk's Starlark with starlark-rust.

import { within } from "../scratch-project.ts";
import { type BenchOptions, median, printRow, type Samples } from "../table.ts";
import { Interpreters, PROGRAMS } from "./interpreters.ts";

const PEER = "starlark-rust";

/** The shorter runs show how much of bk's time is V8 warming up. */
export function measureStarlark({ rounds }: BenchOptions): void {
  within(new Interpreters(), (interpreters) => {
    interpreters.prepare();
    const sample = (program: string, size: number): Samples => {
      const times = Array.from({ length: rounds }, () => interpreters.time(program, size));
      return { bk: times.map(({ bk }) => bk), peer: times.map(({ peer }) => peer) };
    };
    const whole = [...PROGRAMS].map(([program, size]) => {
      const samples = sample(program, size);
      printRow(`Starlark: ${program}`, PEER, samples);
      return samples;
    });
    printRow("Starlark: geometric mean", PEER, geometricMeans(whole));
    const tenths = [...PROGRAMS].map(([program, size]) => sample(program, size / 10));
    printRow("Starlark: geometric mean, a tenth of the work", PEER, geometricMeans(tenths));
  });
}

function geometricMeans(programs: readonly Samples[]): Samples {
  const mean = (side: keyof Samples): number =>
    programs.reduce((product, samples) => product * median(samples[side]), 1) ** (1 / programs.length);
  return { bk: [mean("bk")], peer: [mean("peer")] };
}
