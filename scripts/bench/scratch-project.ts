// An empty project with a cache of its own, and the commands that run in it.

import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const BK = fileURLToPath(new URL("../../bin/bk", import.meta.url));

/** The flags with which `build` analyses every target and builds none. */
export const ANALYSE_ONLY = ["--skip-default-info", "--skip-run-info"];

/** Keeps the peers from reporting their use and from looking for updates. */
const QUIET = {
  TURBO_TELEMETRY_DISABLED: "1",
  TURBO_NO_UPDATE_NOTIFIER: "1",
  DO_NOT_TRACK: "1",
  npm_config_update_notifier: "false",
  pnpm_config_update_notifier: "false",
};

export function isInstalled(program: string): boolean {
  return spawnSync("sh", ["-c", 'command -v "$0"', program]).status === 0;
}

/** Prints a row in place of the work's if one of the programs is missing. */
export function skipsWithout(work: string, programs: readonly string[]): boolean {
  const missing = programs.find((program) => !isInstalled(program));
  if (missing) console.log(`| ${work} | skipped: it needs \`${missing}\` on PATH | | |`);
  return missing !== undefined;
}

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
  readonly env = {
    ...process.env,
    ...QUIET,
    BK_CACHE_DIR: join(this.scratch, "cache"),
    NODE_EXTRA_CA_CERTS: undefined,
  };

  constructor(variables: Readonly<Record<string, string>> = {}) {
    Object.assign(this.env, variables);
    mkdirSync(this.root);
  }

  bk(...args: string[]): string {
    return this.run(BK, args);
  }

  /** An object is written as JSON, which is also YAML. */
  write(path: string, content: string | object): void {
    mkdirSync(dirname(join(this.root, path)), { recursive: true });
    writeFileSync(join(this.root, path), typeof content === "string" ? content : JSON.stringify(content, null, 2));
  }

  /** A fast time means nothing if the last build did the wrong amount of work. */
  expectActions(expected: number, tool = BK): void {
    const lines = this.run(tool, ["log", "what-ran", "--format", "json"]).split("\n").filter(Boolean);
    const ran = lines.filter((line) => JSON.parse(line).reproducer.executor === "Local").length;
    if (ran !== expected) throw new Error(`the build ran ${ran} actions instead of ${expected}`);
  }

  /** Leaves a build tool with no daemon, no outputs and no cache. */
  forgetAll(tool: string): void {
    // Buck2's `clean` stops its daemon, and also removes what that keeps in the home directory.
    if (tool === BK) this.emptyCache();
    else this.run(tool, ["clean"]);
    rmSync(join(this.root, "buck-out"), { recursive: true, force: true });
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
