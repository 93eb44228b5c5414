// `bk log flaky`: the tests that have both passed and failed under one key, as far as the logs go back.

import { UserError } from "@bk/diagnostics";
import { countOf, type LogLine, type TestResultData, type TestRunData } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { OpenLog, parseJson } from "../../log/open-log.ts";
import { listLogs } from "../../log/select.ts";
import { formatFlag, formatRows, printLines } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

const COLUMNS = ["test", "case", "failed", "runs"];
/** Stands for the test as a whole. */
const WHOLE = "";

/** What one command saw of one test under one key. */
interface Sighting {
  readonly reads: TestRunData["reads"];
  /** For the whole test and each of its cases. */
  readonly counts: ReadonlyMap<string, Count>;
}

interface Count {
  readonly failed: number;
  readonly passed: number;
}

export const flakyCommand = defineLocalCommand(
  {
    name: "log flaky",
    summary: "List the tests that have both passed and failed with the same inputs",
    positionals: { usage: "[PATH...]", help: "Log files; by default all that this project has" },
    flags: { format: formatFlag },
  },
  (options) => {
    const paths = options.args.length > 0 ? options.args : listLogs(options);
    const tests = new Map<string, Map<string, Sighting[]>>();
    for (const result of paths.flatMap((path) => resultsIn(path, options.args.length > 0))) {
      const keys = tests.get(result.name) ?? new Map<string, Sighting[]>();
      tests.set(result.name, keys);
      const [first] = result.runs ?? [];
      if (first) keys.set(first.key, [...(keys.get(first.key) ?? []), sightingOf(result)]);
    }
    const rows = [...tests.keys()].sort().flatMap((test) => {
      const flakes = flakesAmong([...(tests.get(test)?.values() ?? [])].flatMap(byReads));
      return flakes.map(([name, { failed, passed }]) => ({ test, case: name, failed, runs: failed + passed }));
    });
    const readable = ({ test, case: name, failed, runs }: (typeof rows)[number]): string =>
      `${name === WHOLE ? test : `${test} ${name}`}: failed ${failed} of ${countOf(runs, "run")}`;
    const { format = "readable" } = options;
    printLines(format === "readable" ? rows.map(readable) : formatRows(COLUMNS, rows, format));
    if (rows.length === 0) printNote(`No test has both passed and failed in ${countOf(paths.length, "log")}.`);
  },
);

function resultsIn(path: string, wasNamed: boolean): TestResultData[] {
  const results: TestResultData[] = [];
  try {
    const log = new OpenLog(path, { isQuiet: true });
    for (const line of log.lines()) {
      const record = line.includes('"TestResult"') ? (parseJson(line) as LogLine | undefined) : undefined;
      const result = record?.Event?.data?.Instant?.data?.TestResult;
      if (result) results.push(result);
      // A build's log may be long, and has no tests.
      if (!log.header.expanded_command_line_args?.includes("test")) break;
    }
  } catch (error) {
    // The daemon may be writing its first line, or removing it.
    if (wasNamed || !(error instanceof UserError)) throw error;
  }
  return results;
}

function sightingOf({ status, runs = [], cases = [], partial }: TestResultData): Sighting {
  const counts = new Map<string, Count>();
  const failures = runs.filter(({ passed }) => !passed);
  const failuresOf = new Map<string, number>();
  for (const name of failures.flatMap(({ failed_cases = [] }) => failed_cases))
    failuresOf.set(name, (failuresOf.get(name) ?? 0) + 1);
  for (const { name, status: outcome } of cases) {
    const failed = failuresOf.get(name) ?? 0;
    const passed = outcome === "flaky" ? Math.max(1, runs.length - failed) : Number(outcome === "pass");
    counts.set(name, { failed, passed });
  }
  // Some shards may pass while another fails every time, and a pass of some cases says nothing of the others.
  const passed = status === "flaky" ? runs.length - failures.length : Number(status === "pass" && !partial);
  counts.set(WHOLE, { failed: partial && status !== "flaky" ? 0 : failures.length, passed });
  return { reads: Object.assign({}, ...runs.map(({ reads }) => reads)), counts };
}

/** Two runs with one key may still have read different contents of an undeclared file. Such runs are not compared. */
function byReads(sightings: readonly Sighting[]): Sighting[][] {
  const groups: { reads: Record<string, string>; members: Sighting[] }[] = [];
  for (const sighting of sightings) {
    const reads = Object.entries(sighting.reads ?? {});
    let group = groups.find((each) => reads.every(([path, state]) => (each.reads[path] ?? state) === state));
    if (!group) {
      group = { reads: Object.create(null), members: [] };
      groups.push(group);
    }
    Object.assign(group.reads, sighting.reads);
    group.members.push(sighting);
  }
  return groups.map(({ members }) => members);
}

/** The flaky cases, or the whole test if no case is to blame. */
function flakesAmong(groups: readonly Sighting[][]): [string, Count][] {
  const flaky = groups.flatMap((group) =>
    [...sum(group.flatMap(({ counts }) => [...counts]))].filter(([, { failed, passed }]) => failed > 0 && passed > 0),
  );
  const all = [...sum(flaky)].sort(([a], [b]) => (a < b ? -1 : 1));
  return all.length > 1 ? all.filter(([name]) => name !== WHOLE) : all;
}

function sum(counts: readonly (readonly [string, Count])[]): Map<string, Count> {
  const totals = new Map<string, Count>();
  for (const [name, { failed, passed }] of counts) {
    const before = totals.get(name) ?? { failed: 0, passed: 0 };
    totals.set(name, { failed: before.failed + failed, passed: before.passed + passed });
  }
  return totals;
}
