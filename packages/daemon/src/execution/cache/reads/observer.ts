// Whether commands are observed: `[bk] observe_reads` allows it, and this machine has a launcher that can.

import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { promisify } from "node:util";
import type { BuildGraph, Invocation } from "../../../events/invocation.ts";
import type { Input } from "../../../graph/index.ts";
import { findOnPath, searchedDirectories } from "../../places/host/find-program.ts";
import { COMPILERS, compileLauncher, findLauncher } from "../../places/local/compile-launcher.ts";

const LAUNCHER_ARCHITECTURES = ["x64", "arm64"];
const REFUSALS: Record<number, string> = {
  [constants.errno.EBUSY]: "another program, such as an outer bk, is observing this one",
  [constants.errno.EINVAL]: "the kernel lacks the seccomp notifications of Linux 5.19",
};

interface Ability {
  /** The C launcher. */
  readonly executable?: string;
  /** Why it cannot observe. */
  readonly obstacle?: string;
  /** The one that was tried, or found missing. With another it is worth trying again. */
  readonly compiler?: string;
}

export class Observer {
  /** Actions read this, since an observed run and an unobserved one have different keys. */
  readonly isOn: Input<boolean>;
  private ability: Ability | undefined;
  private isWanted: boolean | undefined;
  private readonly told = new Set<string>();

  constructor(
    graph: BuildGraph,
    private readonly root: string,
  ) {
    this.isOn = graph.input("observation", false, { fingerprint: String });
  }

  get executable(): string | undefined {
    return this.ability?.executable;
  }

  /** For `bk status`. */
  get mode(): string {
    if (this.isWanted === undefined) return "unknown until the first command";
    if (!this.isWanted) return "off: `[bk] observe_reads` is false";
    return this.ability?.obstacle ? `off: ${this.ability.obstacle}` : "on";
  }

  /** Call it while the graph is idle. */
  async adopt({ env }: Invocation, isWanted: boolean): Promise<void> {
    const { ability } = this;
    const compiler = (): string | undefined =>
      COMPILERS.map((name) => findOnPath(name, searchedDirectories(env.PATH, this.root))).find(Boolean);
    const stands = ability?.executable ? existsSync(ability.executable) : ability && ability.compiler === compiler();
    if (!stands) this.ability = await findAbility(compiler(), env);
    this.isWanted = isWanted;
    this.isOn.set(isWanted && !this.ability?.obstacle);
  }

  /** Call it for each command that runs unobserved, with the reason if that is the command's own. */
  explainOnce(session: Invocation, command: string, ownObstacle: string | undefined): void {
    const obstacle = this.ability?.obstacle ?? ownObstacle;
    if (!this.isWanted || obstacle === undefined || this.told.has(obstacle)) return;
    this.told.add(obstacle);
    session.warn({
      message: `bk cannot observe what ${this.ability?.obstacle ? "commands read" : `${command} reads`}: ${obstacle}`,
      context: ["after a change to a file that is not declared, build with --no-cache"],
      remedy: this.ability?.obstacle && "`[bk] observe_reads = false` turns this warning off",
    });
  }
}

async function findAbility(compiler: string | undefined, env: Invocation["env"]): Promise<Ability> {
  if (process.platform !== "linux" || !LAUNCHER_ARCHITECTURES.includes(process.arch)) {
    return { compiler, obstacle: "that takes Linux on x86-64 or ARM64" };
  }
  try {
    const executable = findLauncher() ?? (compiler && (await compileLauncher(compiler, env)));
    if (!executable) return { obstacle: "there is no C compiler on PATH to build its launcher with" };
    const errno = Number((await promisify(execFile)(executable, ["probe"], { env: {} })).stdout);
    return {
      executable,
      obstacle: errno === 0 ? undefined : (REFUSALS[errno] ?? "the system refuses a seccomp listener"),
    };
  } catch (error) {
    const { stderr, message } = error as { stderr?: string; message: string };
    const lines = (stderr || message).split("\n");
    return {
      compiler,
      obstacle: `its launcher cannot be built or started (${lines.find((line) => /error/i.test(line)) ?? lines[0]})`,
    };
  }
}
