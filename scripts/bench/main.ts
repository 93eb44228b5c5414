// `npm run bench -- [--targets N] [--jobs N] [--rounds N] [--only GROUP]`: bk's speed as ratios to its peers.

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { ScratchProject } from "./scratch-project.ts";
import { SHAPES, type Shape, writeShape } from "./shapes.ts";
import { Workbench } from "./workbench.ts";

/** A command of a tenth of a second needs more samples than a whole build does. */
const SHORT_SAMPLES_PER_ROUND = 7;

type Samples = { readonly bk: number[]; readonly peer: number[] };

function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function printRow(work: string, peerName: string, samples: Samples): void {
  const [bk, peer] = [median(samples.bk), median(samples.peer)];
  console.log(`| ${work} | ${bk.toFixed(3)} s | ${peerName}, ${peer.toFixed(3)} s | ${(bk / peer).toFixed(2)} |`);
}

/** Every one of these builds starts a daemon, and the time includes that. */
function measureWholeBuilds(bench: Workbench, rounds: number): void {
  const [ninja, ninjaNoOp, clean, cached, restarted]: number[][] = [[], [], [], [], []];
  const buildAfresh = (actions: number): number => {
    bench.bk("kill");
    const time = seconds(() => bench.build());
    bench.expectActions(actions);
    return time;
  };
  for (let round = 0; round < rounds; round++) {
    bench.removeNinjaOutputs();
    ninja.push(seconds(() => bench.ninja()));
    ninjaNoOp.push(seconds(() => bench.ninja()));
    bench.bk("clean");
    bench.emptyCache();
    clean.push(buildAfresh(bench.targets.length));
    bench.bk("clean");
    cached.push(buildAfresh(0));
    restarted.push(buildAfresh(0));
  }
  printRow("Clean build", "Ninja", { bk: clean, peer: ninja });
  printRow("From the cache, after `bk clean`", "Ninja's clean build", { bk: cached, peer: ninja });
  printRow("No-op after `bk kill`", "Ninja's no-op", { bk: restarted, peer: ninjaNoOp });
}

/** Each starts a daemon. */
function measureAnalysis(bench: Workbench, rounds: number): void {
  const [cold, script, onePackage, node]: number[][] = [[], [], [], []];
  const megabytes: number[] = [];
  for (let round = 0; round < rounds; round++) {
    bench.emptyCache();
    cold.push(seconds(() => bench.analyse()));
    megabytes.push(bench.peakMemoryBytes() / 1e6);
    bench.emptyCache();
    script.push(seconds(() => bench.analyseByScript()));
  }
  for (let sample = 0; sample < rounds * SHORT_SAMPLES_PER_ROUND; sample++) {
    bench.bk("kill");
    onePackage.push(seconds(() => bench.bk("targets", `//${bench.targets[0].folder}:`)));
    node.push(seconds(() => bench.emptyNode()));
  }
  const memory = `${Math.round(median(megabytes))} MB at the peak`;
  printRow("`bk targets` of one package, new daemon", "`node -e 0`", { bk: onePackage, peer: node });
  printRow(`Load and analyse, cold (${memory})`, "`node -e 0`", { bk: cold, peer: node });
  printRow("A script analyses each target in turn", "the row above", { bk: script, peer: cold });
}

/** bk and the empty script take turns, so that a busy moment slows both. */
function measureWarm(bench: Workbench, count: number, actions: number, edit?: (sample: number) => void): Samples {
  const samples: Samples = { bk: [], peer: [] };
  for (let sample = 0; sample < count; sample++) {
    edit?.(sample);
    samples.bk.push(seconds(() => bench.build()));
    bench.expectActions(actions);
    samples.peer.push(seconds(() => bench.emptyNode()));
  }
  return samples;
}

function measureWarmBuilds(bench: Workbench, count: number): void {
  const [root, leaf] = [bench.targets[0], bench.targets[bench.targets.length - 1]];
  const addNewLine = (sample: number): void => bench.appendLine(leaf, `edit ${sample}`);
  const repeatLine = (): void => bench.appendLine(root, bench.firstLine(root));
  printRow("No-op", "`node -e 0`", measureWarm(bench, count, 0));
  printRow("One leaf edited", "`node -e 0`", measureWarm(bench, count, 1, addNewLine));
  printRow("An edit at the root that is cut off", "`node -e 0`", measureWarm(bench, count, 1, repeatLine));
}

function measureBuilds(bench: Workbench, rounds: number): void {
  measureWholeBuilds(bench, rounds);
  bench.expectOutputsEqualToNinjas();
  measureWarmBuilds(bench, rounds * SHORT_SAMPLES_PER_ROUND);
  bench.expectOutputsEqualToNinjas();
  console.log("\nEvery output equals Ninja's, before and after the edits.");
}

function buildShape(shape: Shape, size: number): { time: number; bytes: number } {
  const project = new ScratchProject();
  try {
    writeShape(project.root, shape, size);
    return { time: seconds(() => project.bk("build", "//...")), bytes: project.peakMemoryBytes() };
  } finally {
    project.dispose();
  }
}

/** One clean build of each size, whatever the options. */
function measureGrowth(): void {
  for (const shape of SHAPES) {
    const [tenth, whole] = [buildShape(shape, shape.size / 10), buildShape(shape, shape.size)];
    const memory = `${Math.round(whole.bytes / 1e6)} MB, ${(whole.bytes / tenth.bytes).toFixed(1)} times the memory`;
    printRow(`${shape.size} ${shape.name} (${memory})`, "a tenth of them", { bk: [whole.time], peer: [tenth.time] });
  }
}

const GROUPS = new Map([
  ["analysis", measureAnalysis],
  ["growth", measureGrowth],
  ["builds", measureBuilds],
]);

function chooseGroups(only: string | undefined): (typeof measureBuilds)[] {
  if (only === undefined) return [...GROUPS.values()];
  const group = GROUPS.get(only);
  if (!group) throw new Error(`--only must be one of ${[...GROUPS.keys()].join(", ")}, not \`${only}\``);
  return [group];
}

function positiveInteger(name: string, text: string | undefined, absent: number): number {
  if (text === undefined) return absent;
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} must be a positive whole number, not \`${text}\``);
  return Number(text);
}

function main(): void {
  const option = { type: "string" } as const;
  const { values } = parseArgs({ options: { targets: option, jobs: option, rounds: option, only: option } });
  const groups = chooseGroups(values.only);
  const jobs = positiveInteger("jobs", values.jobs, availableParallelism());
  const rounds = positiveInteger("rounds", values.rounds, 3);
  const bench = new Workbench(positiveInteger("targets", values.targets, 5000), jobs);
  try {
    const machine = `${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.version}`;
    console.log(`${bench.targets.length} targets, -j${jobs}, medians over ${rounds} round(s); ${machine}\n`);
    console.log("| Work | bk | Peer | Ratio |\n|---|---|---|---|");
    for (const measure of groups) measure(bench, rounds);
  } finally {
    bench.dispose();
  }
}

try {
  main();
} catch (error) {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
