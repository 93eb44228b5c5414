// An empty project with a cache of its own, and the commands that run in it.

import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const BK = fileURLToPath(new URL("../../bin/bk", import.meta.url));

/** Removes the project afterwards, and stops its daemons. */
export function within<Project extends ScratchProject, Result>(
  project: Project,
  work: (project: Project) => Result,
): Result {
  try {
    return work(project);
  } finally {
    project.dispose();
  }
}

export class ScratchProject {
  readonly scratch = mkdtempSync(join(tmpdir(), "bk-bench-"));
  readonly root = join(this.scratch, "project");
  // Extra certificates add tens of milliseconds to every start of Node, which would flatter the ratios.
  readonly env = { ...process.env, BK_CACHE_DIR: join(this.scratch, "cache"), NODE_EXTRA_CA_CERTS: undefined };

  constructor(variables: Readonly<Record<string, string>> = {}) {
    Object.assign(this.env, variables);
    mkdirSync(this.root);
  }

  bk(...args: string[]): string {
    return this.run(BK, args);
  }

  /** Also stops the daemon. */
  emptyCache(): void {
    this.bk("kill");
    rmSync(this.env.BK_CACHE_DIR, { recursive: true, force: true });
  }

  peakMemoryBytes(tool = BK): number {
    return JSON.parse(this.run(tool, ["status", "--snapshot"])).snapshot.buck2_max_rss;
  }

  dispose(): void {
    try {
      if (existsSync(join(this.root, ".buckconfig"))) this.bk("kill");
    } finally {
      rmSync(this.scratch, { recursive: true, force: true });
    }
  }

  run(program: string, args: readonly string[]): string {
    return this.runAllowing([0], program, args).stdout;
  }

  runAllowing(
    exitCodes: readonly (number | null)[],
    program: string,
    args: readonly string[],
  ): SpawnSyncReturns<string> {
    const result = spawnSync(program, args, { cwd: this.root, env: this.env, encoding: "utf8", maxBuffer: Infinity });
    if (result.error) throw new Error(`cannot run ${program}: ${result.error.message}`);
    if (!exitCodes.includes(result.status))
      throw new Error(`${[program, ...args].join(" ")} failed:\n${result.stderr}`);
    return result;
  }
}
