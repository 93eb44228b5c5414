// bk's Starlark and starlark-rust, each running the same programs in a new process and timing itself.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { helperThreadsFlag } from "../../../packages/client/src/connection/start.lazy.ts";
import { ScratchProject } from "../scratch-project.ts";

/** starlark-rust as a Python module. */
const PEER = "starlark-pyo3==2026.1.3";

/** The argument of each program's `main`: about half a second of work for starlark-rust. */
export const PROGRAMS: ReadonlyMap<string, number> = new Map([
  ["closures", 150],
  ["comprehensions", 24_000],
  ["dicts", 15_000],
  ["graphs", 1_100],
  ["macros", 11_000],
  ["strings", 39_000],
  ["structs", 14_000],
  ["types", 35_000],
  ["variants", 6_000],
]);

interface Run {
  readonly seconds: number;
  readonly result: string;
}

export class Interpreters extends ScratchProject {
  private readonly runner = join(this.root, "run.cjs");
  private readonly venv = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "bk-bench", PEER);
  private readonly python = join(this.venv, "bin", "python");

  prepare(): void {
    const entryPoints = [join(import.meta.dirname, "run.ts")];
    buildSync({ entryPoints, outfile: this.runner, bundle: true, platform: "node", logLevel: "error" });
    const installed = join(this.venv, "installed");
    if (existsSync(installed) && existsSync(this.python)) return;
    this.run("python3", ["-m", "venv", "--clear", this.venv]);
    this.run(this.python, ["-m", "pip", "install", "--quiet", PEER]);
    writeFileSync(installed, "");
  }

  /** In seconds. A fast time means nothing if the results differ. */
  time(program: string, size: number): { bk: number; peer: number } {
    const file = join(this.root, `${program}.star`);
    const text = readFileSync(join(import.meta.dirname, "programs", `${program}.star`), "utf8");
    writeFileSync(file, `${text}\nRESULT = repr(main(${size}))\n`);
    // A daemon gets the bytecode of all its functions from the code cache.
    const bk: Run = JSON.parse(this.run(process.execPath, [helperThreadsFlag(), "--no-lazy", this.runner, file]));
    const peer: Run = JSON.parse(this.run(this.python, [join(import.meta.dirname, "run.py"), file]));
    if (bk.result !== peer.result) {
      throw new Error(`${program}.star gives\n${bk.result}\nbut with starlark-rust it gives\n${peer.result}`);
    }
    return { bk: bk.seconds, peer: peer.seconds };
  }
}
