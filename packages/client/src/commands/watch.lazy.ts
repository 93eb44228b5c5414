// `--watch`: runs a command again after each change that the daemon reports, and keeps the program of `bk run` current.

import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { renderDiagnostic, type UserError } from "@bk/diagnostics";
import { ExitCode } from "@bk/protocol";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";
import { type DaemonCommand, exchange } from "../connection/run.ts";
import { printNote } from "../console/stdio.ts";
import { cannotRun, checkRunnable, spawnProgram } from "../process/program.ts";
import { onSignal } from "../process/shell.ts";

const MAX_LISTED_PATHS = 3;
const STOP_PATIENCE_MS = 3000;

/** Returns only when it is interrupted, or the daemon has gone. */
export async function watch(command: DaemonCommand): Promise<number> {
  const { console, verbose } = command.options;
  const say = console === "none" || verbose.includes("0") ? (): void => {} : printNote;
  const supervisor = new Supervisor(say);
  const keys = command.command === "test" ? new TestKeys(command) : undefined;
  const leave = (signal: NodeJS.Signals): void => {
    void supervisor.replace(undefined).then(() => process.exit(128 + constants.signals[signal]));
  };
  for (const signal of ["SIGHUP", "SIGQUIT", "SIGTERM"] as const) onSignal(signal, leave);
  try {
    for (;;) {
      // An exchange that has begun sees to Ctrl-C itself.
      const onInterrupt = (): unknown => process.listenerCount("SIGINT") === 1 && leave("SIGINT");
      onSignal("SIGINT", onInterrupt);
      const ending = await exchange(keys?.next() ?? command, (exitCode, program, end) => {
        const offer = keys?.listen(exitCode, end) ?? "";
        if (exitCode !== ExitCode.interrupted) say(`Watching for changes. Ctrl-C stops.${offer}`);
        if (program) void supervisor.replace(program);
      });
      keys?.pause();
      if (ending === ExitCode.connectError) say("The daemon has left, so nothing is watched any more.");
      if (typeof ending === "number") return ending;
      process.off("SIGINT", onInterrupt);
      command.files?.removeReports();
      if (!("argv" in ending) && ending.length > 0) say(`\nChanged: ${listPaths(ending)}`);
    }
  } finally {
    keys?.pause();
    await supervisor.replace(undefined);
  }
}

function listPaths(paths: readonly string[]): string {
  const more = paths.length > MAX_LISTED_PATHS ? ` and ${paths.length - MAX_LISTED_PATHS} more` : "";
  const shown = paths.slice(0, MAX_LISTED_PATHS).map((path) => path || ".");
  return shown.join(", ") + more;
}

class Supervisor {
  private child: ChildProcess | undefined;
  private digest: string | undefined;
  private lastChange = Promise.resolve();

  constructor(private readonly say: (line: string) => void) {}

  /** An unchanged program is not restarted. Otherwise one that writes beside its sources would restart for ever. */
  replace(program: ProgramToRun | undefined): Promise<void> {
    if (program && program.digest === this.digest) return this.lastChange;
    this.digest = program?.digest;
    this.lastChange = this.lastChange.then(async () => {
      await this.stop();
      if (program && program.digest === this.digest) this.start(program);
    });
    return this.lastChange;
  }

  /** In a process group of its own, so that stopping it stops what it has started. */
  private start(program: ProgramToRun): void {
    const report = (error: UserError): void => printNote(renderDiagnostic(error.diagnostic));
    try {
      checkRunnable(program);
    } catch (error) {
      report(error as UserError);
      return;
    }
    const child = spawnProgram(program, { detached: true });
    this.child = child;
    child.on("error", (error) => report(cannotRun(program.argv[0], error.message)));
    child.on("exit", (code, signal) => {
      if (this.child !== child) return;
      this.child = undefined;
      signalGroup(child, "SIGTERM");
      this.say(`The program ended with ${signal ?? `exit code ${code}`}.`);
    });
  }

  private async stop(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    if (child?.pid === undefined) return;
    const exited = once(child, "exit");
    signalGroup(child, "SIGTERM");
    const timer = setTimeout(() => signalGroup(child, "SIGKILL"), STOP_PATIENCE_MS);
    await exited;
    // A wrapper script ends before the server that it started has let go of its port.
    const deadline = performance.now() + STOP_PATIENCE_MS;
    while (signalGroup(child, 0) && performance.now() < deadline) await new Promise((wake) => setTimeout(wake, 10));
    clearTimeout(timer);
    signalGroup(child, "SIGKILL");
  }
}

/** False if the group has no process left. */
function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals | 0): boolean {
  try {
    return pid !== undefined && process.kill(-pid, signal);
  } catch {
    return false;
  }
}

// The keys of `bk test --watch`. They are read between runs, so that a run has the terminal as it always does.

/** A terminal in raw mode sends these as text. */
const SIGNALS: Readonly<Record<string, NodeJS.Signals>> = { "\x03": "SIGINT", "\x1c": "SIGQUIT", "\x1a": "SIGTSTP" };

class TestKeys {
  private onlyFailures: boolean | undefined;
  private wasPressed = false;
  private onData: ((keys: Buffer) => void) | undefined;

  constructor(private readonly command: DaemonCommand) {}

  /** The command of the next run. A run that a key press starts runs the tests again, even if they passed before. */
  next(): DaemonCommand {
    const { command, onlyFailures, wasPressed } = this;
    this.wasPressed = false;
    const changes = { ...(onlyFailures !== undefined && { failed: onlyFailures }), ...(wasPressed && { rerun: true }) };
    return { ...command, options: { ...command.options, ...changes } };
  }

  /** Calls `run` when a key asks for it. Returns what to tell the user of the keys. */
  listen(exitCode: number, run: () => void): string {
    if (exitCode === ExitCode.success && this.onlyFailures) this.onlyFailures = false;
    const { stdin } = process;
    if (exitCode === ExitCode.interrupted || stdin.readableEnded || (stdin.isTTY && isInBackground())) return "";
    this.onData = (keys) => {
      for (const key of keys.toString()) {
        if (SIGNALS[key]) this.raise(SIGNALS[key]);
        if (key !== "a" && key !== "f") continue;
        this.onlyFailures = key === "f";
        this.wasPressed = true;
        run();
      }
    };
    setRaw(true);
    stdin.on("data", this.onData).resume();
    return stdin.isTTY ? " Press a to run all tests again, or f for only the failures." : "";
  }

  pause(): void {
    if (!this.onData) return;
    process.stdin.off("data", this.onData).pause();
    this.onData = undefined;
    setRaw(false);
  }

  private raise(signal: NodeJS.Signals): void {
    setRaw(false);
    // As the terminal would: for the whole job, which has the shell script that started Node.
    process.kill(0, signal);
    if (signal === "SIGTSTP" && !isInBackground()) setRaw(true);
  }
}

function setRaw(isRaw: boolean): void {
  if (process.stdin.isTTY) process.stdin.setRawMode(isRaw);
}

/** A job in the background is stopped if it touches the terminal. */
function isInBackground(): boolean {
  if (!existsSync("/proc/self/stat")) return false;
  const stat = readFileSync("/proc/self/stat", "utf8");
  const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return foregroundGroup !== "-1" && group !== foregroundGroup;
}
