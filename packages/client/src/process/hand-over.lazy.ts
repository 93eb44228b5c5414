// Makes way for the program of `bk run`. Node 20 has no `exec`, so the shell of bin/bk is told what to replace itself by.

import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { ExitCode, shellQuote } from "@bk/protocol";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";
import { environmentOf } from "@bk/protocol/processes.ts";
import { cannotRun, checkRunnable, spawnProgram } from "./program.ts";
import { onSignal, type WaitingShell } from "./shell.ts";

const RELAYED_SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM", "SIGUSR1", "SIGUSR2"] as const;
/** A shell may still change these after it has started the client. */
const SHELL_STATE = ["_", "SHLVL", "PWD", "OLDPWD"];

/** Returns the client's exit code. */
export async function handOver(program: ProgramToRun): Promise<number> {
  const { shell } = bkStart;
  checkRunnable(program);
  if (!shell) return runAsChild(program);
  if (!existsSync(shell.script)) return ExitCode.interrupted;
  writeFileSync(shell.script, scriptFor(program, shell), { encoding: "latin1", flag: "r+" });
  return ExitCode.success;
}

/** One character for each byte, since variables need not be UTF-8. */
function scriptFor({ argv, cwd, env }: ProgramToRun, shell: WaitingShell): string {
  // Arguments need not be UTF-8 either, so those from the command line are passed on as the shell received them.
  const typed = process.argv.slice(2);
  let kept = 0;
  while (kept < argv.length - 1 && argv.at(-1 - kept) === typed.at(-1 - kept)) kept++;
  const words = [
    "/usr/bin/env",
    ...undoShellChanges(shell),
    ...Object.entries(env).map(([name, value]) => bytesOf(`${name}=${value}`)),
    // `env` would take such a path for one more variable.
    ...(argv[0].includes("=") ? ["nice", "-n", "0"] : []),
    ...argv.slice(0, argv.length - kept).map(bytesOf),
  ];
  const move = cwd === process.cwd() ? "" : `cd -P ${shellQuote(bytesOf(cwd))} || exit ${ExitCode.userError}\n`;
  return `${move}shift ${typed.length - kept}\nset -- ${words.map(shellQuote).join(" ")} "$@"\n`;
}

/** The arguments with which `env` turns what the shell passes on into what the shell was given. */
function undoShellChanges({ pid }: WaitingShell): string[] {
  const [given, passedOn] = [pid, process.pid].map((each) => environmentOf(each, "latin1"));
  if (!given || !passedOn) return [];
  const differing = [...given.keys(), ...passedOn.keys()].filter((name) => given.get(name) !== passedOn.get(name));
  const names = [...new Set([...SHELL_STATE, ...differing])];
  return [
    ...names.filter((name) => !given.has(name)).flatMap((name) => ["-u", name]),
    "--",
    ...names.filter((name) => given.has(name)).map((name) => `${name}=${given.get(name)}`),
  ];
}

function bytesOf(text: string): string {
  return Buffer.from(text).toString("latin1");
}

async function runAsChild(program: ProgramToRun): Promise<number> {
  const hasTerminal = [0, 1, 2].some(isatty);
  for (const signal of RELAYED_SIGNALS) {
    // A terminal sends these to the program as well, and a second Ctrl-C means more than one to many programs.
    const arrivesAnyway = hasTerminal && (signal === "SIGINT" || signal === "SIGQUIT");
    onSignal(signal, () => arrivesAnyway || child.kill(signal));
  }
  // The handlers come first. Otherwise a signal sent as soon as the program prints could end bk and leave the program
  // running.
  const child = spawnProgram(program, { detached: false });
  const [code, signal] = await once(child, "exit").catch((error: Error) => {
    throw cannotRun(program.argv[0], error.message);
  });
  if (signal === null) return code;
  // A shell stops its script only if the command really died of the interrupt.
  if (signal === "SIGINT" || signal === "SIGTERM") {
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  return 128 + constants.signals[signal as NodeJS.Signals];
}
