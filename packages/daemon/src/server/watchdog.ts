// Runs on the socket thread, and says in the daemon's log where the graph thread is when that stops answering.

import type { Logger } from "pino";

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
