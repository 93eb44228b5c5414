// `npm run bench -- [--targets N] [--jobs N] [--rounds N] [--only GROUP] [--prelude DIRECTORY]`: bk beside its peers.

import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { measureAnalysis, measureLarge } from "./analysis.ts";
import { measureBuilds } from "./builds.ts";
import { measureGrowth } from "./growth.ts";
import { measureObservation } from "./observation.ts";
import { measurePrelude } from "./prelude.ts";
import { measureRemoteCache, measureRemoteExecution } from "./remote.ts";
import { measureStarlark } from "./starlark/rows.ts";
import type { Settings } from "./table.ts";

type Group = (settings: Settings) => void | Promise<void>;

const GROUPS = new Map<string, Group>([
  ["builds", measureBuilds],
  ["observation", measureObservation],
  ["analysis", measureAnalysis],
  ["large", measureLarge],
  ["growth", measureGrowth],
  ["starlark", measureStarlark],
  ["prelude", measurePrelude],
  ["remote-cache", measureRemoteCache],
  ["remote-execution", measureRemoteExecution],
]);

function chooseGroups(only: string | undefined): Group[] {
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

async function main(): Promise<void> {
  const option = { type: "string" } as const;
  const options = { targets: option, jobs: option, rounds: option, only: option, prelude: option };
  const { values } = parseArgs({ options });
  const groups = chooseGroups(values.only);
  const jobs = positiveInteger("jobs", values.jobs, availableParallelism());
  const rounds = positiveInteger("rounds", values.rounds, 3);
  const targets = positiveInteger("targets", values.targets, 5000);
  const machine = `${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.version}`;
  console.log(`${targets} targets, -j${jobs}, medians over ${rounds} round(s); ${machine}\n`);
  console.log("| Work | bk | Peer | Ratio |\n|---|---|---|---|");
  for (const measure of groups) await measure({ targets, jobs, rounds, prelude: values.prelude });
}

try {
  await main();
} catch (error) {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
