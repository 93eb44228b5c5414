// `--coverage`: chooses the configuration in which rules measure, and adds up the LCOV files that the tests wrote.

import { remember } from "../../general/collections.ts";
import { PackageLabel } from "../../project/labels.ts";
import { compareText, isWithin, resolvePath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import type { Verdict } from "./verdicts.ts";

export const COVERAGE_MODIFIER = "prelude//coverage:on";

interface FileCoverage {
  /** How often each line ran. */
  readonly lines: Map<number, number>;
  readonly functions: Map<string, { line: number; count: number }>;
  /** By `LINE,BLOCK,BRANCH`. */
  readonly branches: Map<string, number>;
}

/** Only bk's prelude has the constraint. Without it, a test can still write its own file. */
export function hasCoverageConstraint({ workspace: { loader }, ctx }: CommandContext): boolean {
  const prelude = loader.prelude(ctx);
  return prelude !== undefined && loader.tree.buildFile(ctx, PackageLabel.of(prelude.cell, "coverage")) !== undefined;
}

export class Coverage {
  private readonly files = new Map<string, FileCoverage>();

  constructor(
    private readonly root: string,
    verdicts: readonly Verdict[],
  ) {
    for (const { rounds } of verdicts)
      for (const { exit } of rounds?.runs ?? []) this.add(exit.results["coverage.lcov"]);
  }

  get isEmpty(): boolean {
    return this.sorted().length === 0;
  }

  /** The same text for the same counts, in whichever order the tests ended. */
  lcov(): string {
    const records = this.sorted().flatMap(([path, { lines, functions, branches }]) => {
      const named = [...functions].sort(([a, x], [b, y]) => x.line - y.line || compareText(a, b));
      const taken = [...branches].sort(
        ([a], [b]) => Number.parseInt(a, 10) - Number.parseInt(b, 10) || compareText(a, b),
      );
      return [
        `SF:${path}`,
        ...named.map(([name, { line }]) => `FN:${line},${name}`),
        ...named.map(([name, { count }]) => `FNDA:${count},${name}`),
        ...(named.length > 0 ? [`FNF:${named.length}`, `FNH:${hitsIn(named.map(([, { count }]) => count))}`] : []),
        ...taken.map(([id, count]) => `BRDA:${id},${count || lines.get(Number.parseInt(id, 10)) ? count : "-"}`),
        ...(taken.length > 0 ? [`BRF:${taken.length}`, `BRH:${hitsIn(branches.values())}`] : []),
        ...[...lines].sort(([a], [b]) => a - b).map(([line, count]) => `DA:${line},${count}`),
        `LF:${lines.size}`,
        `LH:${hitsIn(lines.values())}`,
        "end_of_record",
      ];
    });
    return records.map((line) => `${line}\n`).join("");
  }

  table(): string {
    const rows = this.sorted().map(([path, { lines }]) => ({ path, hit: hitsIn(lines.values()), all: lines.size }));
    const total = (part: "hit" | "all"): number => rows.reduce((sum, row) => sum + row[part], 0);
    const width = Math.max("Lines".length, `${total("hit")}/${total("all")}`.length);
    const format = ({ path, hit, all }: (typeof rows)[number]): string => {
      // Rounded down, so that 100% means every line.
      const share = `${(Math.floor((1000 * hit) / all) / 10).toFixed(1)}%`;
      return `${share.padStart("Covered".length)}  ${`${hit}/${all}`.padStart(width)}  ${path}`;
    };
    const last = { path: "Total", hit: total("hit"), all: total("all") };
    return [`Covered  ${"Lines".padStart(width)}  File`, ...[...rows, last].map(format)].join("\n");
  }

  private sorted(): [string, FileCoverage][] {
    return [...this.files].filter(([, { lines }]) => lines.size > 0).sort(([a], [b]) => compareText(a, b));
  }

  private add(lcov: string): void {
    let file: FileCoverage | undefined;
    for (const line of lcov.split(/\r?\n/)) {
      if (line.startsWith("SF:")) file = this.fileAt(line.slice("SF:".length));
      else if (line === "end_of_record") file = undefined;
      else if (file) addLine(file, line);
    }
  }

  /** Nothing for a file that is no source of the project. */
  private fileAt(written: string): FileCoverage | undefined {
    const inside = written.startsWith(`${this.root}/`) ? written.slice(this.root.length + 1) : written;
    const path = inside.startsWith("/") ? undefined : resolvePath("", inside);
    if (!path || isWithin(path, "buck-out")) return undefined;
    return remember(this.files, path, () => ({ lines: new Map(), functions: new Map(), branches: new Map() }));
  }
}

function addLine({ lines, functions, branches }: FileCoverage, line: string): void {
  const [, number, runs] = /^DA:([1-9]\d*),(\d+)/.exec(line) ?? [];
  if (number) lines.set(Number(number), (lines.get(Number(number)) ?? 0) + Number(runs));
  // lcov 2 also gives a function's last line.
  const [, start, defined] = /^FN:(\d+),(?:\d+,)?(.+)/.exec(line) ?? [];
  if (defined) remember(functions, defined, () => ({ line: Number(start), count: 0 }));
  const [, calls, called] = /^FNDA:(\d+),(.+)/.exec(line) ?? [];
  const known = functions.get(called);
  if (known) known.count += Number(calls);
  const [, branch, taken] = /^BRDA:(\d+,\d+,\d+),(\d+|-)$/.exec(line) ?? [];
  if (branch) branches.set(branch, (branches.get(branch) ?? 0) + (Number(taken) || 0));
}

function hitsIn(counts: Iterable<number>): number {
  return [...counts].filter((count) => count > 0).length;
}
