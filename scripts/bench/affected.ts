// The rows of `--affected`, beside listing every target. Each sample starts a daemon with an empty cache.

import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sourceOf } from "./graph.ts";
import { within } from "./scratch-project.ts";
import { type BenchOptions, printRow, SHORT_SAMPLES_PER_ROUND, seconds } from "./table.ts";
import { Workbench } from "./workbench.ts";

const GIT_SETTINGS = ["-c", "user.name=Bench", "-c", "user.email=bench@example.com", "-c", "gc.auto=0"];

export function measureAffected({ targets, jobs, rounds }: BenchOptions): void {
  within(new Workbench(targets, jobs), (bench) => {
    const git = (...args: string[]): string => bench.run("git", [...GIT_SETTINGS, ...args]);
    const [first, last] = [bench.targets[0], bench.targets[bench.targets.length - 1]];
    const replace = (file: string, before: string, after: string): void => {
      const path = join(bench.root, file);
      writeFileSync(path, readFileSync(path, "utf8").replace(before, after));
    };
    const all = bench.targets.length;
    const changes: [what: string, expected: number, make: () => void][] = [
      ["a source that all depend on", all, () => appendFileSync(join(bench.root, sourceOf(first)), "edit\n")],
      ["one target of a build file", 1, () => replace(`${last.folder}/BUCK`, `${last.name}.txt`, `${first.name}.txt`)],
      ["a comment in the file that all load", 0, () => replace("rules.bzl", "def ", "# A comment.\ndef ")],
    ];
    git("init", "--quiet");
    git("add", "--all");
    git("commit", "--quiet", "--message=Base");
    for (const [what, expected, make] of changes) {
      make();
      const [affected, listing]: number[][] = [[], []];
      const list = (count: number, ...flags: string[]): number => {
        bench.emptyCache();
        let output = "";
        const time = seconds(() => {
          output = bench.bk("targets", "//...", ...flags);
        });
        const listed = output.split("\n").length - 1;
        if (listed !== count) throw new Error(`${listed} targets were listed instead of ${count}`);
        return time;
      };
      for (let sample = 0; sample < rounds * SHORT_SAMPLES_PER_ROUND; sample++) {
        affected.push(list(expected, "--affected=HEAD"));
        listing.push(list(all));
      }
      printRow(`\`bk targets //... --affected\`, cold: ${what}`, "`bk targets //...`", { bk: affected, peer: listing });
      git("checkout", "--quiet", "--", ".");
    }
  });
}
