// The rows beside Buck2: a project of the user's choice is loaded and analysed, or the generated graph is built.

import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { ANALYSE_ONLY, BK, ScratchProject, within } from "./scratch-project.ts";
import { type BenchOptions, printRow, type Samples, seconds, shortMedian } from "./table.ts";
import { LARGE_FACTOR, Workbench } from "./workbench.ts";

const ANALYSE = ["build", ...ANALYSE_ONLY, "--keep-going"];
const NOT_COPIED = new Set(["buck-out", ".git"]);
const REMOTE_SECTION = /^\s*\[buck2_re_client\].*(\r?\n(?!\s*\[).*)*/gm;
/** A real project may have targets that do not analyse on this machine. */
const USER_ERROR = 3;

const ROWS = {
  load: "cold `targets`",
  analysis: "cold analysis",
  memory: "peak memory",
  noOp: "no-op",
  restart: "analysis after a restart",
};

type Round = Record<keyof typeof ROWS, number>;

class CopiedProject extends ScratchProject {
  /** Each tool's exit codes and targets in its last round, which must be the same for the times to mean anything. */
  private readonly answers = new Map<string, Set<string>>();

  constructor(
    private readonly pattern: string,
    prelude: string | undefined,
  ) {
    super(prelude === undefined ? {} : { BK_BUNDLED_CELLS: `prelude=${prelude}` });
  }

  /** Without the addresses of remote servers, so that neither tool talks to one. */
  copy(original: string): void {
    const filter = (path: string): boolean => !NOT_COPIED.has(relative(original, path));
    cpSync(original, this.root, { recursive: true, verbatimSymlinks: true, filter });
    for (const config of [".buckconfig", ".buckconfig.local"].map((name) => join(this.root, name))) {
      if (!existsSync(config)) continue;
      const text = readFileSync(config, "utf8");
      // It may be a symlink to a file of the user's.
      rmSync(config);
      writeFileSync(config, text.replace(REMOTE_SECTION, ""));
    }
  }

  measure(tool: string): Round {
    const answers = new Set<string>();
    this.answers.set(tool, answers);
    const timed = (...args: string[]): number =>
      seconds(() => {
        const { status, stdout } = this.runAllowing([0, USER_ERROR], tool, [...args, this.pattern]);
        for (const line of [`${args[0]} exits with ${status}`, ...stdout.split("\n")]) answers.add(line);
      });
    const load = timed("targets");
    this.forgetAll(tool);
    const analysis = timed(...ANALYSE);
    const memory = this.peakMemoryBytes(tool);
    const noOp = shortMedian(() => timed(...ANALYSE));
    this.run(tool, ["kill"]);
    return { load, analysis, memory, noOp, restart: timed(...ANALYSE) };
  }

  expectSameAnswers(buck2: string): void {
    const onlyOf = (tool: string, other: string): string[] =>
      [...(this.answers.get(tool) ?? [])]
        .filter((line) => !this.answers.get(other)?.has(line))
        .map((line) => `only ${basename(tool)}: ${line}`);
    const differences = [...onlyOf(BK, buck2), ...onlyOf(buck2, BK)];
    if (differences.length > 0) throw new Error(`bk and Buck2 disagree:\n${differences.slice(0, 10).join("\n")}`);
  }
}

export function measureBesideBuck2(settings: BenchOptions): void {
  const { buck2, project } = settings;
  if (buck2 === undefined) console.log("| Beside Buck2 | skipped: it needs `--buck2 EXECUTABLE` | | |");
  else if (project === undefined) measureGraph(buck2, settings);
  else measureProject(buck2, project, settings);
}

function measureGraph(buck2: string, { targets, jobs, rounds }: BenchOptions): void {
  const builds = within(new Workbench(targets, jobs), (bench) =>
    inTurns(bench, buck2, rounds, (tool) => {
      const build = (actions: number): number => {
        const time = seconds(() => bench.run(tool, ["build", "//...", `-j${jobs}`]));
        bench.expectActions(actions, tool);
        return time;
      };
      const afterEdit = (): number => {
        bench.editLeaf();
        return build(1);
      };
      return { clean: build(bench.targets.length), noOp: shortMedian(() => build(0)), edit: shortMedian(afterEdit) };
    }),
  );
  printRow(`Clean build, ${targets} targets`, "Buck2", builds("clean"));
  printRow("No-op", "Buck2", builds("noOp"));
  printRow("One leaf edited", "Buck2", builds("edit"));

  const analyses = within(new Workbench(targets * LARGE_FACTOR, jobs), (bench) =>
    inTurns(bench, buck2, rounds, (tool) => ({
      time: seconds(() => bench.run(tool, ["build", "//...", ...ANALYSE_ONLY])),
      memory: bench.peakMemoryBytes(tool),
    })),
  );
  const work = `Load and analyse ${targets * LARGE_FACTOR} targets, cold`;
  printRow(work, "Buck2", analyses("time"));
  printRow(`${work}: peak memory`, "Buck2", analyses("memory"), "bytes");
}

/** In each round bk goes first, and each tool starts from nothing. Returns the samples of a row, by its name. */
function inTurns<Row extends string>(
  project: ScratchProject,
  buck2: string,
  rounds: number,
  measure: (tool: string) => Record<Row, number>,
): (row: Row) => Samples {
  const measureAlone = (tool: string): Record<Row, number> => {
    project.run("sync", []);
    try {
      return measure(tool);
    } finally {
      project.forgetAll(tool);
    }
  };
  const pairs = Array.from({ length: rounds }, () => [measureAlone(BK), measureAlone(buck2)]);
  return (row) => ({ bk: pairs.map(([ours]) => ours[row]), peer: pairs.map(([, theirs]) => theirs[row]) });
}

function measureProject(buck2: string, project: string, { pattern, prelude, rounds }: BenchOptions): void {
  if (!existsSync(join(project, ".buckconfig"))) throw new Error(`--project: ${project} has no .buckconfig`);
  within(new CopiedProject(pattern, prelude), (copy) => {
    copy.copy(project);
    if (prelude === undefined && copy.bk("audit", "config", "external_cells.prelude").includes("bundled")) {
      throw new Error(`${project} uses the bundled prelude, so bk needs Buck2's: add --prelude DIRECTORY`);
    }
    copy.emptyCache();
    const samplesOf = inTurns(copy, buck2, rounds, (tool) => {
      const round = copy.measure(tool);
      if (tool === buck2) copy.expectSameAnswers(buck2);
      return round;
    });
    for (const [row, work] of Object.entries(ROWS) as [keyof Round, string][]) {
      printRow(`${basename(project)}: ${work}`, "Buck2", samplesOf(row), row === "memory" ? "bytes" : "s");
    }
  });
}
