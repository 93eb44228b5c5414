// Keeps the files of a `bk run` as they were built while its program starts. An output's path does not depend on the
// config or the sources, so a waiting command could otherwise put another program there first.

import { setTimeout as delay } from "node:timers/promises";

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
