// The rows that build the generated graph.

import { within } from "./scratch-project.ts";
import { type BenchOptions, EMPTY_NODE, printRow, type Samples, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";
import { Workbench } from "./workbench.ts";

export function measureBuilds({ targets, jobs, rounds }: BenchOptions): void {
  within(new Workbench(targets, jobs), (bench) => {
    measureWholeBuilds(bench, rounds);
    bench.expectOutputsEqualToNinjas();
    measureWarmBuilds(bench, rounds);
    measureAgainstBazel(bench, rounds);
    bench.expectOutputsEqualToNinjas();
  });
}

/** A no-op and an edit, after a build that is not timed. */
export function measureWarmBuilds(bench: Workbench, rounds: number): void {
  const size = `${bench.targets.length} targets`;
  const emptyNode = (): void => bench.emptyNode();
  const editLeaf = (): void => bench.editLeaf();
  bench.build();
  printRow(`No-op, ${size}`, EMPTY_NODE, takeTurns(bench, rounds, emptyNode));
  printRow(`One leaf edited, ${size}`, EMPTY_NODE, takeTurns(bench, rounds, emptyNode, editLeaf));
}

/** bk's times include starting a daemon. Before each build, `sync` writes what the one before has left pending. */
function measureWholeBuilds(bench: Workbench, rounds: number): void {
  const [ninja, unobserved, clean, cached, restarted, unstored]: number[][] = [[], [], [], [], [], []];
  const memory = { bk: [] as number[], peer: [] as number[] };
  const timeBuild = (build: () => unknown): number => {
    bench.run("sync", []);
    return seconds(build);
  };
  for (let round = 0; round < rounds; round++) {
    bench.removeNinjaOutputs();
    ninja.push(timeBuild(() => bench.ninja()));
    bench.emptyCache();
    bench.bk("clean");
    unobserved.push(timeBuild(() => bench.build("-c", "bk.observe_reads=false")));
    bench.expectActions(bench.targets.length);
    bench.emptyCache();
    bench.bk("clean");
    unstored.push(timeBuild(() => bench.build("-c", "bk.store_plans=false")));
    memory.peer.push(bench.peakMemoryBytes());
    bench.emptyCache();
    bench.bk("clean");
    clean.push(timeBuild(() => bench.build()));
    memory.bk.push(bench.peakMemoryBytes());
    bench.expectActions(bench.targets.length);
    bench.bk("clean");
    cached.push(timeBuild(() => bench.build()));
    bench.expectActions(0);
    bench.bk("kill");
    bench.editLeaf();
    restarted.push(timeBuild(() => bench.build()));
    bench.expectActions(1);
    bench.bk("kill");
  }
  printRow(`Clean build, ${bench.targets.length} targets`, "Ninja", { bk: clean, peer: ninja });
  printRow("Clean build, unobserved", "Ninja", { bk: unobserved, peer: ninja });
  printRow("Clean build", "storing no plans", { bk: clean, peer: unstored });
  printRow("Clean build: peak memory", "storing no plans", memory, "bytes");
  printRow("From the cache, after `bk clean`", "Ninja's clean build", { bk: cached, peer: ninja });
  printRow("One leaf edited, after a daemon restart", "Ninja's clean build", { bk: restarted, peer: ninja });
}

function measureAgainstBazel(bench: Workbench, rounds: number): void {
  const { bazel } = bench;
  bazel?.build();
  const cutOff = takeTurns(bench, rounds, bazel && (() => bazel.build()), () => bench.editRootInVain());
  printRow("An edit at the root that is cut off", "Bazel", cutOff);

  const restarts: Record<keyof Samples, number[]> = { bk: [], peer: [] };
  for (let round = 0; round < rounds; round++) {
    bazel?.shutDown();
    bench.bk("kill");
    restarts.bk.push(seconds(() => bench.build()));
    bench.expectActions(0);
    bench.bk("kill");
    if (bazel) restarts.peer.push(seconds(() => bazel.build()));
  }
  bazel?.shutDown();
  printRow("No-op after a daemon restart", "Bazel", restarts);
}

/** bk and its peer take turns, so that a busy moment slows both. An edit must run one action. */
function takeTurns(bench: Workbench, rounds: number, peer: (() => void) | undefined, edit?: () => void): Samples {
  const [ours, theirs]: number[][] = [[], []];
  for (let sample = 0; sample < rounds * SHORT_SAMPLES_PER_ROUND; sample++) {
    edit?.();
    ours.push(seconds(() => bench.build()));
    bench.expectActions(edit ? 1 : 0);
    if (peer) theirs.push(seconds(peer));
  }
  return { bk: ours, peer: theirs };
}
