// The rows that load and analyse the generated graph. Each starts a daemon.

import { measureWarmBuilds } from "./builds.ts";
import { within } from "./scratch-project.ts";
import { type BenchOptions, EMPTY_NODE, printRow, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";
import { LARGE_FACTOR, Workbench } from "./workbench.ts";

export function measureAnalysis({ targets, jobs, rounds }: BenchOptions): void {
  within(new Workbench(targets, jobs), (bench) => {
    const [cold, script, onePackage, node]: number[][] = [[], [], [], []];
    for (let round = 0; round < rounds; round++) {
      bench.emptyCache();
      cold.push(seconds(() => bench.analyse()));
      bench.emptyCache();
      script.push(seconds(() => bench.analyseByScript()));
    }
    for (let sample = 0; sample < rounds * SHORT_SAMPLES_PER_ROUND; sample++) {
      bench.bk("kill");
      onePackage.push(seconds(() => bench.bk("targets", `//${bench.targets[0].folder}:`)));
      node.push(seconds(() => bench.emptyNode()));
    }
    printRow("`bk targets` of one package, new daemon", EMPTY_NODE, { bk: onePackage, peer: node });
    printRow("A script analyses each target in turn", "`--skip-default-info`", { bk: script, peer: cold });
  });
}

/** A graph twenty times as large, which is also built once. */
export function measureLarge({ targets, jobs, rounds }: BenchOptions): void {
  within(new Workbench(targets * LARGE_FACTOR, jobs), (bench) => {
    const { bazel } = bench;
    const [time, memory, bazelTime, bazelMemory]: number[][] = [[], [], [], []];
    bazel?.install();
    for (let round = 0; round < rounds; round++) {
      time.push(seconds(() => bench.analyse()));
      memory.push(bench.peakMemoryBytes());
      bench.emptyCache();
      if (!bazel) continue;
      bazelTime.push(seconds(() => bazel.build("--nobuild")));
      bazelMemory.push(bazel.peakMemoryBytes());
      bazel.expunge();
    }
    const work = `Load and analyse ${bench.targets.length} targets, cold`;
    printRow(work, "Bazel", { bk: time, peer: bazelTime });
    printRow(`${work}: peak memory`, "Bazel", { bk: memory, peer: bazelMemory }, "bytes");
    measureWarmBuilds(bench, rounds);
  });
}
