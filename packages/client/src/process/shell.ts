// What the shell part of bin/bk tells the client. `node bin/bk` skips that part, and is told nothing.

import { existsSync, rmSync } from "node:fs";
import { ExitCode } from "@bk/protocol";
import { environmentOf, processExists } from "@bk/protocol/processes.ts";

const PARENT_CHECK_MS = 100;

/** A shell that has stayed as the client's parent. For the user, that process is bk. */
export interface WaitingShell {
  readonly pid: number;
  /** An empty file, which the shell reads as commands once the client has succeeded. */
  readonly script: string;
}

declare global {
  /** Global, since each bundle has its own copy of this module. */
  var bkStart: { readonly ignoredSignals: readonly string[]; readonly shell?: WaitingShell };
}

/** Call it before anything else. */
export function takeOverFromShell(): void {
  const { BK_IGNORED_SIGNALS = "", BK_SHELL = "" } = process.env;
  delete process.env.BK_IGNORED_SIGNALS;
  delete process.env.BK_SHELL;
  const space = BK_SHELL.indexOf(" ");
  const shell = BK_SHELL ? { pid: Number(BK_SHELL.slice(0, space)), script: BK_SHELL.slice(space + 1) } : undefined;
  globalThis.bkStart = { ignoredSignals: BK_IGNORED_SIGNALS.split(" ").filter(Boolean), shell };
  // Node has set every signal back to its default.
  for (const signal of bkStart.ignoredSignals) process.on(signal, () => {});
  if (shell) follow(shell);
}

function follow({ pid, script }: WaitingShell): void {
  // The shell deletes it on a signal, which may have come too early for Node to get it.
  if (!existsSync(script)) process.exit(ExitCode.interrupted);
  for (const [name, value] of environmentOf(pid, "utf8") ?? []) process.env[name] ??= value;
  // Not the shell's pid if `node` is a wrapper that stays, as some version managers have.
  const parent = process.ppid;
  const isOrphan = (): boolean => process.ppid !== parent || !processExists(pid);
  // The daemon may notice first, and end the command before the next check.
  process.on("exit", () => isOrphan() && rmSync(script, { force: true }));
  const check = setInterval(() => {
    if (!isOrphan()) return;
    clearInterval(check);
    rmSync(script, { force: true });
    process.kill(process.pid, bkStart.ignoredSignals.includes("SIGTERM") ? "SIGKILL" : "SIGTERM");
  }, PARENT_CHECK_MS).unref();
}

/** The process that the user started, and that becomes the program of `bk run`. */
export function ownPid(): number {
  return bkStart.shell?.pid ?? process.pid;
}

/** Like `process.on`, but a signal that was ignored when bk started stays ignored. */
export function onSignal(signal: NodeJS.Signals, listener: (signal: NodeJS.Signals) => void): void {
  if (!bkStart.ignoredSignals.includes(signal)) process.on(signal, listener);
}
