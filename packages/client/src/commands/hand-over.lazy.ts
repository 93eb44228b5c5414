// Gives the terminal, the signals and the exit code to the program of `bk run`. Node 20 cannot `exec`.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { UserError } from "@bk/diagnostics";
import type { Program } from "@bk/protocol/commands/build/run.ts";

const SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2"] as const;

export async function handOver({ argv: [name, ...args], cwd, env }: Program): Promise<number> {
  const hasTerminal = [0, 1, 2].some(isatty);
  for (const signal of SIGNALS) {
    // A terminal sends these to the program as well, and a second Ctrl-C means more than one to many programs.
    const arrivesAnyway = hasTerminal && (signal === "SIGINT" || signal === "SIGQUIT");
    process.on(signal, () => arrivesAnyway || child.kill(signal));
  }
  // Only now, or a signal that follows the program's first words could end bk and leave the program behind.
  const child = spawn(name, args, { cwd, env: { ...process.env, ...env }, stdio: "inherit" });
  const [code, signal] = await once(child, "exit").catch((error) => Promise.reject(cannotRun(name, error)));
  if (signal === null) return code;
  // A shell stops its script only if the command really died of the interrupt.
  if (signal === "SIGINT" || signal === "SIGTERM") {
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  return 128 + constants.signals[signal as NodeJS.Signals];
}

export function cannotRun(name: string, error: NodeJS.ErrnoException): UserError {
  const cause = { ENOENT: "it, or its interpreter, does not exist", EACCES: "it is not executable" }[error.code ?? ""];
  return new UserError(`cannot run \`${name}\`: ${cause ?? error.message}`);
}
