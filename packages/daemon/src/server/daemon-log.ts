// `daemon.log`: what the daemon itself does, for whoever has to find out why it hangs or has left. It is the daemon's
// standard error, so that what Node prints when it crashes is there too. Both threads write to it.

import { copyFileSync, fstatSync, ftruncateSync, writeSync } from "node:fs";
import { UserError } from "@bk/diagnostics";
import pino, { type Logger } from "pino";

const STDERR = 2;
const MAX_BYTES = 1024 * 1024;
const LEVELS = ["error", "warn", "info", "debug"];

function logLevel(): string {
  const level = process.env.BK_DAEMON_LOG_LEVEL || "info";
  if (LEVELS.includes(level)) return level;
  throw new UserError(`BK_DAEMON_LOG_LEVEL is \`${level}\`, but the levels are ${LEVELS.join(", ")}`);
}

export function openLog(): Logger {
  const options = {
    level: logLevel(),
    base: { pid: process.pid },
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  return pino(options, { write: writeLine });
}

/** At once, since the next thing may be a crash. pino's own destination throws on a full disk. */
function writeLine(line: string): void {
  try {
    writeSync(STDERR, line);
  } catch {
    // A lost line must not end the command, which may be the `bk clean` that makes room.
  }
}

/** How long something takes before the log says what it is waiting for, and then how often the log says it again. */
export function reportIntervalMs(): number {
  return logLevel() === "debug" ? 2000 : 30_000;
}

/** It cannot be renamed, since standard error would follow it. */
export function trimLog(path: string): void {
  if (fstatSync(STDERR).size <= MAX_BYTES) return;
  try {
    copyFileSync(path, `${path}.old`);
  } catch {
    // A full disk is one more reason to empty it.
  }
  ftruncateSync(STDERR);
}

// Runs on the socket thread, and says in the daemon's log where the graph thread is when that stops answering.

const SHOWN_FRAMES = 20;

export class Watchdog {
  private readonly timer: NodeJS.Timeout;
  private heardAt = performance.now();
  private isSilent = false;
  private isAsking = false;

  /** The graph thread sends its vitals each second, also from within a Starlark evaluation. */
  constructor(
    private readonly logger: Logger,
    patienceMs: number,
  ) {
    this.timer = setInterval(() => void this.report(), patienceMs).unref();
  }

  noteSignOfLife(): void {
    if (this.isSilent) this.logger.warn({ silentMs: this.silentMs }, "the graph thread answers again");
    this.isSilent = false;
    this.heardAt = performance.now();
    this.timer.refresh();
  }

  private get silentMs(): number {
    return Math.round(performance.now() - this.heardAt);
  }

  private async report(): Promise<void> {
    this.isSilent = true;
    this.logger.warn({ silentMs: this.silentMs }, "the graph thread does not answer");
    if (this.isAsking) return;
    this.isAsking = true;
    this.logger.warn({ stack: await mainThreadStack() }, "the graph thread is here");
    this.isAsking = false;
  }
}

/** Pauses that thread for a moment. If it is in a system call, the answer comes only when that returns. */
async function mainThreadStack(): Promise<string[]> {
  const { Session } = await import("node:inspector");
  const session = new Session();
  session.connectToMainThread();
  return new Promise((resolve) => {
    session.once("Debugger.paused", ({ params }) => {
      session.disconnect();
      const frames = params.callFrames.slice(0, SHOWN_FRAMES);
      resolve(
        frames.map(({ functionName, location }) => `${functionName || "(anonymous)"}:${location.lineNumber + 1}`),
      );
    });
    session.post("Debugger.enable");
    session.post("Debugger.pause");
  });
}
