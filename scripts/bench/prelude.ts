// The row that loads a prelude from outside this repository, such as Meta's.

import { ScratchProject, within } from "./scratch-project.ts";
import { type BenchOptions, EMPTY_NODE, printRow, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";

const WORK = "`bk targets` of one package with the given prelude, new daemon, warm store";

const CONFIG = `[cells]
root = .
prelude = prelude
toolchains = toolchains
none = none

[cell_aliases]
config = prelude
ovr_config = prelude
buck = none
fbcode = none
fbsource = none

[external_cells]
prelude = bundled
`;

export function measurePrelude({ prelude, rounds }: BenchOptions): void {
  if (prelude === undefined) {
    console.log(`| ${WORK} | skipped: it needs \`--prelude DIRECTORY\` | | |`);
    return;
  }
  within(new ScratchProject({ BK_BUNDLED_CELLS: `prelude=${prelude}` }), (project) => {
    project.write(".buckroot", "");
    project.write(".buckconfig", CONFIG);
    project.write("BUCK", `genrule(name = "hello", out = "hello", cmd = "echo hello > $OUT")\n`);
    const listTargets = (): void => {
      const listed = project.bk("targets", "//:");
      if (listed !== "root//:hello\n") throw new Error(`bk targets printed ${listed}`);
    };
    listTargets();
    const [bk, peer]: number[][] = [[], []];
    for (let sample = 0; sample < rounds * SHORT_SAMPLES_PER_ROUND; sample++) {
      project.bk("kill");
      bk.push(seconds(listTargets));
      peer.push(seconds(() => project.run("node", ["-e", "0"])));
    }
    printRow(WORK, EMPTY_NODE, { bk, peer });
  });
}
