// The rows that build a generated pnpm workspace, with `bk import` and with Turborepo.

import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { BK, ScratchProject, skipsWithout, within } from "./scratch-project.ts";
import { type BenchOptions, median, printRow, seconds, shortMedian } from "./table.ts";
import { membersOf } from "./workspaces.ts";

const PACKAGES = 100;
const MODULES = 5;
const ESBUILD = "0.28.2";
const EDITS_PER_ROUND = 5;
const ROWS = { clean: "clean", noOp: "no-op", edit: "one leaf edited" };

type Round = Record<keyof typeof ROWS, number>;

class Workspace extends ScratchProject {
  private edits = 0;

  constructor() {
    super();
    const packageManager = `pnpm@${this.run("pnpm", ["--version"]).trim()}`;
    this.write("package.json", { name: "top", private: true, packageManager, devDependencies: { esbuild: ESBUILD } });
    this.write("pnpm-workspace.yaml", { packages: ["packages/*"], allowBuilds: { esbuild: true } });
    this.write("turbo.json", { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } } });
    this.write(".gitignore", "node_modules\ndist\n.turbo\nbuck-out\n");
    for (const [index, { deps }] of membersOf(PACKAGES).entries()) this.addPackage(index, deps);
    this.run("git", ["init", "--quiet"]);
  }

  /** Turborepo hashes the files that git has fastest. */
  commit(): void {
    this.run("git", ["add", "--all"]);
    this.run("git", ["-c", "user.name=bench", "-c", "user.email=bench@example.com", "commit", "--quiet", "-m", "All"]);
  }

  measure(program: string, ...args: string[]): Round {
    const build = (): number => seconds(() => this.run(program, args));
    const afterEdit = (): number => {
      appendFileSync(
        join(this.root, `packages/p${PACKAGES - 1}/src/index.ts`),
        `export const edit${++this.edits} = 1;\n`,
      );
      return build();
    };
    return {
      clean: build(),
      noOp: shortMedian(build),
      edit: median(Array.from({ length: EDITS_PER_ROUND }, afterEdit)),
    };
  }

  /** It bundles its own modules, and what the builds of up to two other packages made. */
  private addPackage(index: number, deps: readonly string[]): void {
    const modules = Array.from({ length: MODULES }, (_, each) => `./m${each}`);
    this.write(`packages/p${index}/package.json`, {
      name: `p${index}`,
      version: "1.0.0",
      main: "dist/index.js",
      scripts: { build: "esbuild src/index.ts --bundle --format=esm --outdir=dist --log-level=warning" },
      dependencies: Object.fromEntries(deps.map((name) => [name, "workspace:*"])),
    });
    for (const name of modules)
      this.write(`packages/p${index}/src/${name}.ts`, `export const value = (x: number): number => x + ${index};\n`);
    const all = [...deps, ...modules];
    const imports = all.map((name, each) => `import { value as v${each} } from "${name}";\n`).join("");
    const sum = all.map((_, each) => `v${each}(x)`).join(" + ");
    this.write(`packages/p${index}/src/index.ts`, `${imports}export const value = (x: number): number => ${sum};\n`);
  }
}

/** bk's clean build includes installing, from pnpm's store. Turborepo's starts with the packages installed. */
export function measureBesideTurborepo({ rounds, jobs }: BenchOptions): void {
  if (skipsWithout("A pnpm workspace", ["pnpm", "turbo", "git"])) return;
  const measured = Array.from({ length: rounds }, () => ({
    theirs: within(new Workspace(), (workspace) => {
      workspace.run("pnpm", ["install", "--no-frozen-lockfile"]);
      workspace.commit();
      return workspace.measure("turbo", "run", "build", `--concurrency=${jobs}`, "--output-logs=errors-only");
    }),
    ours: within(new Workspace(), (workspace) => {
      workspace.run("pnpm", ["install", "--lockfile-only", "--no-frozen-lockfile"]);
      workspace.bk("import");
      workspace.commit();
      return workspace.measure(BK, "build", "//...", `-j${jobs}`);
    }),
  }));
  for (const [row, work] of Object.entries(ROWS) as [keyof Round, string][]) {
    const samples = { bk: measured.map(({ ours }) => ours[row]), peer: measured.map(({ theirs }) => theirs[row]) };
    printRow(`${PACKAGES} pnpm packages: ${work}`, "Turborepo", samples);
  }
}
