// Lets commands into the graph. One version of the files and the config is live at a time: commands that see
// the same one run together and share their work, and any other waits for them to end.

import { setTimeout as delay } from "node:timers/promises";
import { UserError } from "@bk/diagnostics";
import type { BuildGraph, Ctx, EventSpan, Invocation } from "../events/invocation.ts";
import { CancelledError } from "../graph/index.ts";

/** How one command's view of the world gets into the graph. */
interface Version {
  /** Looks at the disk, and says whether the graph already has this version. */
  isLive(): Promise<boolean>;
  /** Called after `isLive`, while the graph is idle. */
  makeLive(): Promise<void>;
}

export class Admission {
  /** Settles when every earlier command has started or given up. */
  private lastInLine: Promise<unknown> = Promise.resolve();
  /** With the span of its wait, once a command is blocked. */
  private readonly inLine = new Map<Invocation, EventSpan<"Blocked"> | undefined>();
  /** The first in line waits for the running commands to end, and so do all behind it. */
  private isBlocked = false;

  constructor(
    private readonly graph: BuildGraph,
    private readonly startingPrograms: StartingPrograms,
  ) {}

  async run<R>(invocation: Invocation, version: Version, body: (ctx: Ctx) => Promise<R>): Promise<R> {
    // Those in line may be waiting for the very action that has run this command.
    const skipsLine = invocation.nesting && !this.graph.isIdle;
    if (!skipsLine) this.inLine.set(invocation, undefined);
    if (!skipsLine && this.isBlocked) this.block(invocation);
    const leaveLine = (): void => {
      this.inLine.get(invocation)?.end({});
      this.inLine.delete(invocation);
    };
    const admitted = (skipsLine ? Promise.resolve() : this.lastInLine).then(async () => {
      await this.waitForVersion(invocation, version).finally(leaveLine);
      const result = this.graph.read(invocation, invocation.signal, body);
      // After a cancellation nobody is left to look at it.
      result.catch(() => undefined);
      // Wrapped, so that the next in line waits for the command to start and not for it to end.
      return { result };
    });
    if (!skipsLine) this.lastInLine = admitted.catch(() => undefined);
    return (await unlessCancelled(admitted, invocation.signal).finally(leaveLine)).result;
  }

  private block(invocation: Invocation): void {
    this.inLine.set(invocation, this.inLine.get(invocation) ?? invocation.span("Blocked", {}));
    invocation.onBlocked?.();
  }

  private async waitForVersion(invocation: Invocation, version: Version): Promise<void> {
    const { graph } = this;
    if (invocation.signal.aborted) throw new CancelledError();
    let isLive = await version.isLive();
    invocation.instant("DiceEqualityCheck", { is_equal: isLive });
    if (!graph.isIdle) {
      if (isLive && (invocation.nesting || !graph.holdsFleetingResults)) return;
      if (invocation.nesting && graph.statistics.readers > 0) {
        throw new UserError("an action ran bk with other files or settings than the command that it belongs to", {
          remedy: "give both the same settings, or give the inner one an --isolation-dir",
        });
      }
      await this.waitForIdle(invocation);
      isLive = await version.isLive();
    }
    if (!isLive && !this.startingPrograms.isEmpty) {
      invocation.print("Waiting for the program of a `bk run` to start…");
      await unlessCancelled(this.startingPrograms.whenEmpty(), invocation.signal);
      await version.isLive();
    }
    await version.makeLive();
    if (invocation.signal.aborted) throw new CancelledError();
  }

  private async waitForIdle(invocation: Invocation): Promise<void> {
    for (const waiting of this.inLine.keys()) if (!waiting.signal.aborted) this.block(waiting);
    if (invocation.signal.aborted) throw new CancelledError();
    if (this.graph.statistics.readers > 0) invocation.print("Waiting for a command that sees other files or settings…");
    this.isBlocked = true;
    try {
      await unlessCancelled(this.graph.whenIdle(), invocation.signal);
    } finally {
      this.isBlocked = false;
    }
  }
}

function unlessCancelled<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = (): void => reject(new CancelledError());
    if (signal.aborted) cancel();
    signal.addEventListener("abort", cancel);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", cancel));
  });
}

// Keeps the files of a `bk run` as they were built while its program starts. An output's path does not depend on the
// config or the sources, so a waiting command could otherwise put another program there first.

/** For the client to start the program. One that is later, perhaps because it was suspended, asks again. */
const HAND_OVER_MS = 1000;
/** Then for an interpreter to open the program's files. Nothing tells when it has, and a server never ends. */
const START_MS = 2000;
const POLL_MS = 5;

interface StartingProgram {
  readonly pid: number;
  readonly traceId: string;
  readonly hasEnded: () => boolean;
  until: number;
}

export class StartingPrograms {
  private programs: StartingProgram[] = [];

  /** Call it before the command leaves the graph, and the result when it has ended: that gives the client's deadline. */
  add(program: Omit<StartingProgram, "until">): () => number {
    const entry = { ...program, until: Infinity };
    this.forgetStarted();
    this.programs.push(entry);
    return () => {
      entry.until = performance.now() + HAND_OVER_MS + START_MS;
      return Date.now() + HAND_OVER_MS;
    };
  }

  /** A program that runs bk has started, and a client that comes again no longer needs what it was given. */
  noteClient(pid: number, runBuildId: string | undefined): void {
    this.programs = this.programs.filter((program) => program.pid !== pid && program.traceId !== runBuildId);
  }

  get isEmpty(): boolean {
    this.forgetStarted();
    return this.programs.length === 0;
  }

  async whenEmpty(): Promise<void> {
    while (!this.isEmpty) await delay(POLL_MS);
  }

  private forgetStarted(): void {
    this.programs = this.programs.filter(({ until, hasEnded }) => performance.now() < until && !hasEnded());
  }
}
