// The rows that load and analyse a project of the user's choice, with bk and with Buck2. Nothing is built.

import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { BK, ScratchProject, within } from "./scratch-project.ts";
import { median, printRow, type Settings, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";

const ANALYSE = ["build", "--skip-default-info", "--skip-run-info", "--keep-going"];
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

interface Round extends Record<keyof typeof ROWS, number> {
  /** The exit codes and the targets, which must be the same for the times to mean anything. */
  readonly answers: string;
}

class CopiedProject extends ScratchProject {
  constructor(
    private readonly buck2: string,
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
    const exitCodes = new Set<string>();
    let printed = "";
    const timed = (...args: string[]): number =>
      seconds(() => {
        const { status, stdout } = this.runAllowing([0, USER_ERROR], tool, [...args, this.pattern]);
        exitCodes.add(`${args[0]} exits with ${status}`);
        printed += stdout;
      });
    try {
      const load = timed("targets");
      this.forgetAll(tool);
      const analysis = timed(...ANALYSE);
      const memory = this.peakMemoryBytes(tool);
      const noOp = median(Array.from({ length: SHORT_SAMPLES_PER_ROUND }, () => timed(...ANALYSE)));
      this.run(tool, ["kill"]);
      const restart = timed(...ANALYSE);
      const answers = [...exitCodes, ...printed.split("\n").sort()].join("\n");
      return { load, analysis, memory, noOp, restart, answers };
    } finally {
      this.forgetAll(tool);
    }
  }

  private forgetAll(tool: string): void {
    // Buck2's `clean` stops its daemon, and also removes what that keeps in the home directory.
    if (tool === this.buck2) this.run(tool, ["clean"]);
    else this.emptyCache();
    rmSync(join(this.root, "buck-out"), { recursive: true, force: true });
  }
}

export function measureBesideBuck2({ buck2, project, pattern, prelude, rounds }: Settings): void {
  if (buck2 === undefined || project === undefined) {
    console.log("| A project beside Buck2 | skipped: it needs `--buck2 EXECUTABLE --project DIRECTORY` | | |");
    return;
  }
  if (!existsSync(join(project, ".buckconfig"))) throw new Error(`--project: ${project} has no .buckconfig`);
  within(new CopiedProject(buck2, pattern, prelude), (copy) => {
    copy.copy(project);
    if (prelude === undefined && copy.bk("audit", "config", "external_cells.prelude").includes("bundled")) {
      throw new Error(`${project} uses the bundled prelude, so bk needs Buck2's: add --prelude DIRECTORY`);
    }
    copy.emptyCache();
    const [ours, theirs]: Round[][] = [[], []];
    for (let round = 0; round < rounds; round++) {
      ours.push(copy.measure(BK));
      theirs.push(copy.measure(buck2));
      expectSameAnswers(ours[round], theirs[round]);
    }
    for (const [row, work] of Object.entries(ROWS) as [keyof typeof ROWS, string][]) {
      const samples = { bk: ours.map((round) => round[row]), peer: theirs.map((round) => round[row]) };
      printRow(`${basename(project)}: ${work}`, "Buck2", samples, row === "memory" ? "bytes" : "s");
    }
  });
}

function expectSameAnswers(ours: Round, theirs: Round): void {
  const [mine, expected] = [ours, theirs].map(({ answers }) => new Set(answers.split("\n")));
  const differences = [
    ...[...mine].filter((line) => !expected.has(line)).map((line) => `only bk: ${line}`),
    ...[...expected].filter((line) => !mine.has(line)).map((line) => `only Buck2: ${line}`),
  ];
  if (differences.length > 0) throw new Error(`bk and Buck2 disagree:\n${differences.slice(0, 10).join("\n")}`);
}
