// The keys of `bk test --watch`. They are read between runs, so that a run has the terminal as it always does.

import { existsSync, readFileSync } from "node:fs";
import { ExitCode } from "@bk/protocol";
import type { DaemonCommand } from "../connection/run.ts";

/** A terminal in raw mode sends these as text. */
const SIGNALS: Readonly<Record<string, NodeJS.Signals>> = { "\x03": "SIGINT", "\x1c": "SIGQUIT", "\x1a": "SIGTSTP" };

export class TestKeys {
  private onlyFailures: boolean | undefined;
  private wasPressed = false;
  private onData: ((keys: Buffer) => void) | undefined;

  constructor(private readonly command: DaemonCommand) {}

  /** The command of the next run. One that a key asks for takes no pass from the cache. */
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
