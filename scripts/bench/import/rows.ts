// The rows that build a repository of the user's choice, with `bk import` and with its own tool.

import { cpSync, existsSync, rmSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { BK, ScratchProject, within } from "../scratch-project.ts";
import { type BenchOptions, median, printRow, seconds, shortMedian } from "../table.ts";
import { cargo } from "./cargo.ts";
import { go } from "./go.ts";
import type { NativeTool } from "./native-tool.ts";
import { uv } from "./uv.ts";

const TOOLS: readonly NativeTool[] = [uv, cargo, go];
const NOT_COPIED = /^(buck-out|target|\.venv)$|(^|\/)node_modules$/;
const EDITS_PER_ROUND = 3;
const ROWS = { clean: "clean", noOp: "no-op", edit: "one file edited", second: "second checkout" };

type Round = Record<keyof typeof ROWS, number>;

class Checkout extends ScratchProject {
  private edits = 0;

  /** `caches` holds those of both tools. */
  constructor(
    private readonly tool: NativeTool,
    original: string,
    caches: string,
  ) {
    super({ ...tool.caches(join(caches, "native")), BK_CACHE_DIR: join(caches, "bk") });
    const filter = (path: string): boolean => !NOT_COPIED.test(relative(original, path));
    cpSync(original, this.root, { recursive: true, verbatimSymlinks: true, filter });
    this.bk("import");
  }

  time(commands: readonly (readonly string[])[]): number {
    return seconds(() => {
      for (const [program, ...args] of commands) this.run(program, args);
    });
  }

  /** From empty caches, and with no daemon. */
  measure(whole: readonly (readonly string[])[], noOp: readonly (readonly string[])[]): Omit<Round, "second"> {
    const afterEdit = (): number => {
      this.tool.edit?.(this.root, ++this.edits);
      return this.time(whole);
    };
    return {
      clean: this.time(whole),
      noOp: shortMedian(() => this.time(noOp)),
      edit: this.tool.edit ? median(Array.from({ length: EDITS_PER_ROUND }, afterEdit)) : Number.NaN,
    };
  }
}

export function measureImport({ repository, rounds }: BenchOptions): void {
  if (repository === undefined) {
    console.log("| An imported repository | skipped: it needs `--repository DIRECTORY` | | |");
    return;
  }
  const tool = TOOLS.find(({ manifest }) => existsSync(join(repository, manifest)));
  if (!tool)
    throw new Error(`--repository: ${repository} has no ${TOOLS.map(({ manifest }) => manifest).join(" or ")}`);
  const measured = Array.from({ length: rounds }, () => measureRound(tool, repository));
  for (const [row, work] of Object.entries(ROWS) as [keyof Round, string][]) {
    if (row === "edit" && !tool.edit) continue;
    const samples = { bk: measured.map(({ ours }) => ours[row]), peer: measured.map(({ theirs }) => theirs[row]) };
    printRow(`${basename(repository)}: ${work}`, row === "second" ? `${tool.name}, clean` : tool.name, samples);
  }
}

function measureRound(tool: NativeTool, repository: string): { ours: Round; theirs: Round } {
  return within(new ScratchProject(), ({ scratch: caches }) => {
    const inCheckout = <Result>(work: (checkout: Checkout) => Result): Result =>
      within(new Checkout(tool, repository, caches), work);
    const command = [[BK, ...tool.bk]];
    const theirs = inCheckout((checkout) => {
      checkout.time(tool.prepare);
      rmSync(join(caches, "native"), { recursive: true, force: true });
      return checkout.measure(tool.native, tool.noOp ? [tool.noOp] : tool.native);
    });
    rmSync(join(caches, "native"), { recursive: true, force: true });
    const ours = inCheckout((checkout) => checkout.measure(command, command));
    const second = inCheckout((checkout) => {
      const time = checkout.time(command);
      const ran = checkout.bk("log", "what-ran", "--skip-cache-hits");
      if (ran.includes("\tlocal\t")) throw new Error(`the second checkout ran commands:\n${ran.slice(0, 2000)}`);
      return time;
    });
    return { ours: { ...ours, second }, theirs: { ...theirs, second: theirs.clean } };
  });
}
