// The generated graph, and the timed commands and checks that run in it.

import { appendFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Bazel } from "./bazel.ts";
import { labelOf, ninjaOutputOf, sourceOf, type Target, writeGraph } from "./graph.ts";
import { ANALYSE_ONLY, isInstalled, ScratchProject } from "./scratch-project.ts";

/** How many times `--targets` the large graph has. */
export const LARGE_FACTOR = 20;

const ANALYSIS_SCRIPT = `
def _impl(ctx):
    targets = ctx.unconfigured_targets("//...")
    ctx.output.print(len([ctx.analysis(ctx.configured_targets(target)) for target in targets]))

main = bxl_main(impl = _impl, cli_args = {})
`;

export class Workbench extends ScratchProject {
  readonly targets: readonly Target[];
  /** Absent if it is not installed. */
  readonly bazel: Bazel | undefined;
  private edits = 0;

  constructor(
    size: number,
    private readonly jobs: number,
  ) {
    super();
    this.targets = writeGraph(this.root, size);
    this.write("analyse.bxl", ANALYSIS_SCRIPT);
    this.bazel = isInstalled("bazel") ? new Bazel(this, jobs) : undefined;
  }

  override dispose(): void {
    try {
      this.bazel?.expunge();
    } finally {
      super.dispose();
    }
  }

  build(...args: string[]): string {
    return this.bk("build", "//...", "-j", String(this.jobs), ...args);
  }

  /** Analyses every target and builds none. */
  analyse(): void {
    this.build(...ANALYSE_ONLY);
  }

  analyseByScript(): void {
    const count = Number(this.bk("bxl", "//analyse.bxl:main"));
    if (count !== this.targets.length) throw new Error(`the script analysed ${count} targets`);
  }

  ninja(): void {
    this.run("ninja", ["-j", String(this.jobs)]);
  }

  emptyNode(): void {
    this.run("node", ["-e", "0"]);
  }

  removeNinjaOutputs(): void {
    for (const name of ["ninja-out", ".ninja_log"]) rmSync(join(this.root, name), { recursive: true, force: true });
  }

  /** One action runs, and nothing depends on it. */
  editLeaf(): void {
    appendFileSync(join(this.root, sourceOf(this.targets[this.targets.length - 1])), `edit ${++this.edits}\n`);
  }

  /** One action runs, on which all others depend, and gives the output that it gave before. */
  editRootInVain(): void {
    const path = join(this.root, sourceOf(this.targets[0]));
    appendFileSync(path, `${readFileSync(path, "utf8").split("\n")[0]}\n`);
  }

  /** As the last build left them: another would make up for what that one had left out. */
  expectOutputsEqualToNinjas(): void {
    this.ninja();
    const lines = this.bk("targets", "//...", "--show-output").trim().split("\n");
    const outputs: Record<string, string> = Object.fromEntries(lines.map((line) => line.split(" ")));
    for (const target of this.targets) {
      const [ours, theirs] = [outputs[labelOf(target)], ninjaOutputOf(target)];
      if (!readFileSync(join(this.root, ours)).equals(readFileSync(join(this.root, theirs)))) {
        throw new Error(`${ours} differs from ${theirs}`);
      }
    }
  }
}
