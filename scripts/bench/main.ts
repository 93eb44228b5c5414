// `npm run bench`: bk beside its peers. docs/performance.md lists the options.

import { existsSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { measureAffected } from "./affected.ts";
import { measureAnalysis, measureLarge } from "./analysis.ts";
import { measureBesideBuck2 } from "./buck2.ts";
import { measureBuilds } from "./builds.ts";
import { measureEditor } from "./editor.ts";
import { measureGrowth } from "./growth.ts";
import { measureImport } from "./import/rows.ts";
import { measureObservation } from "./observation.ts";
import { measurePrelude } from "./prelude.ts";
import { measureRemoteCache, measureRemoteExecution } from "./remote.ts";
import { measureStarlark } from "./starlark/rows.ts";
import type { BenchOptions } from "./table.ts";
import { measureBesideTurborepo } from "./turborepo.ts";

type Group = (settings: BenchOptions) => void | Promise<void>;

const GROUPS = new Map<string, Group>([
  ["builds", measureBuilds],
  ["observation", measureObservation],
  ["analysis", measureAnalysis],
  ["affected", measureAffected],
  ["large", measureLarge],
  ["editor", measureEditor],
  ["growth", measureGrowth],
  ["starlark", measureStarlark],
  ["prelude", measurePrelude],
  ["buck2", measureBesideBuck2],
  ["import", measureImport],
  ["turborepo", measureBesideTurborepo],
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

/** npm runs scripts in the package's directory, not in the user's. */
function absolute(path: string | undefined): string | undefined {
  return path === undefined ? undefined : resolve(process.env.INIT_CWD ?? ".", path);
}

async function main(): Promise<void> {
  const option = { type: "string" } as const;
  const sizes = { targets: option, jobs: option, rounds: option };
  const inputs = { prelude: option, buck2: option, project: option, pattern: option, repository: option };
  const { values } = parseArgs({ options: { only: option, ...sizes, ...inputs } });
  const [prelude, project, repository] = [values.prelude, values.project, values.repository].map(absolute);
  const buck2 = values.buck2?.includes("/") ? absolute(values.buck2) : values.buck2;
  if (prelude && !existsSync(join(prelude, "prelude.bzl"))) throw new Error(`--prelude: ${prelude} has no prelude.bzl`);
  if (project !== undefined && buck2 === undefined) throw new Error("--project needs --buck2");
  const groups = chooseGroups(values.only ?? (project && "buck2") ?? (repository && "import"));
  const jobs = positiveInteger("jobs", values.jobs, availableParallelism());
  const rounds = positiveInteger("rounds", values.rounds, 3);
  const targets = positiveInteger("targets", values.targets, 5000);
  const machine = `${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.version}`;
  const pattern = values.pattern ?? "//...";
  console.log(`-j${jobs}, medians over ${rounds} round(s); ${machine}\n`);
  console.log("| Work | bk | Peer | Ratio |\n|---|---|---|---|");
  for (const measure of groups) await measure({ targets, jobs, rounds, prelude, buck2, project, pattern, repository });
}

try {
  await main();
} catch (error) {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
