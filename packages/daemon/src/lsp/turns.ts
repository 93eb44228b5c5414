// Runs the server's work on the graph one piece at a time, and keeps a slow piece from holding up the others.
//
// A piece that has had its slice is stopped when a new message or a new piece is waiting, and starts again after those.
// The graph keeps what it had finished. Only a piece that has never run can stop another, so all end in time.

import { setImmediate as nextTurn } from "node:timers/promises";
import { UserError } from "@bk/diagnostics";
import { type CancellationToken, LSPErrorCodes, ResponseError } from "vscode-languageserver";
import { runningEvaluations } from "../loading/modules/thread.ts";

const SLICE_MS = 100;
/** Of processor time, so that a busy machine does not make a file look endless. */
const MAX_EVALUATION_SECONDS = 5;

export class EndlessError extends UserError {}

/** In the order in which they run. */
export enum Rank {
  Request,
  Background,
  Stopped,
}

interface Piece {
  rank: Rank;
  readonly token: CancellationToken;
  /** Returns false if it was stopped. */
  attempt(signal: AbortSignal): Promise<boolean>;
}

/** A cancelled piece takes no time, and the editor waits to hear that it has ended. */
function rankOf({ rank, token }: Piece): Rank {
  return token.isCancellationRequested ? Rank.Request : rank;
}

export class Turns {
  private readonly waiting: Piece[] = [];
  private running: { readonly piece: Piece; readonly since: number; readonly stop: AbortController } | undefined;
  private isWorking = false;
  private blockedSince: NodeJS.CpuUsage | undefined;

  constructor(private readonly hasUnreadMessage: () => boolean) {}

  get isIdle(): boolean {
    return !this.isWorking;
  }

  /** `work` may be called several times. */
  take<R>(rank: Rank, token: CancellationToken, work: (signal: AbortSignal) => Promise<R>): Promise<R> {
    return new Promise((resolve, reject) => {
      const attempt = async (signal: AbortSignal): Promise<boolean> => {
        try {
          if (token.isCancellationRequested) throw new ResponseError(LSPErrorCodes.RequestCancelled, "cancelled");
          resolve(await work(signal));
        } catch (error) {
          if (signal.aborted) return false;
          reject(error);
        }
        return true;
      };
      this.waiting.push({ rank, token, attempt });
      if (!this.isWorking) void this.work();
    });
  }

  /** For `Invocation.poll`. The graph remembers the error of an endless file until the file changes. */
  readonly poll = (): void => {
    this.stopIfInTheWay();
    if (runningEvaluations[0] === 0) return;
    if (!this.blockedSince) {
      this.blockedSince = process.cpuUsage();
      setImmediate(() => {
        this.blockedSince = undefined;
      });
    }
    if (process.cpuUsage(this.blockedSince).user < MAX_EVALUATION_SECONDS * 1e6) return;
    this.blockedSince = undefined;
    throw new EndlessError(`this still runs after ${MAX_EVALUATION_SECONDS} seconds, so the editor checks no further`, {
      remedy: "look for a loop that is far too long; a build has no such limit",
    });
  };

  private stopIfInTheWay(): void {
    const { running, waiting } = this;
    if (!running || performance.now() - running.since < SLICE_MS) return;
    const isUnwanted = running.piece.token.isCancellationRequested;
    if (isUnwanted || this.hasUnreadMessage() || waiting.some((piece) => rankOf(piece) !== Rank.Stopped))
      running.stop.abort();
  }

  private async work(): Promise<void> {
    const { waiting } = this;
    this.isWorking = true;
    const timer = setInterval(() => this.stopIfInTheWay(), SLICE_MS);
    while (waiting.length > 0) {
      do await nextTurn();
      while (this.hasUnreadMessage());
      const piece = waiting.sort((a, b) => rankOf(a) - rankOf(b)).shift() as Piece;
      this.running = { piece, since: performance.now(), stop: new AbortController() };
      if (!(await piece.attempt(this.running.stop.signal))) waiting.push({ ...piece, rank: Rank.Stopped });
      this.running = undefined;
    }
    clearInterval(timer);
    this.isWorking = false;
  }
}
