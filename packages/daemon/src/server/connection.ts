// The graph thread's end of one client's connection: output in batches, and holding up writers for a slow reader.

import type { Reply } from "@bk/protocol";
import type { Output } from "../commands/command.ts";
import type { Stop } from "./precedence.ts";
import type { SocketThread } from "./thread-messages.ts";

const BATCH_BYTES = 64 * 1024;
/** Output after a pause this long is sent at once: the end of the turn may be a whole evaluation away. */
const PAUSE_MS = 20;
/** A command goes on until its reader is this far behind, so that a pager does not hold up other commands. */
const BACKLOG_BYTES = 16 * 1024 * 1024;

export class Connection {
  private channel: number | undefined;
  private batch: Uint8Array[] = [];
  private batchBytes = 0;
  private flushScheduled = false;
  private flushedAt = -Infinity;
  private holdsWriters = true;
  private drainWaiters: (() => void)[] = [];
  /** Sent, and not known to have been taken by the client. */
  private backlogBytes = 0;
  private readonly closeListeners: (() => void)[] = [];

  constructor(
    private readonly id: number,
    private readonly socketThread: SocketThread,
  ) {}

  get isFarBehind(): boolean {
    return this.backlogBytes >= BACKLOG_BYTES;
  }

  onClose(listener: () => void): void {
    this.closeListeners.push(listener);
  }

  noteClosed(): void {
    this.releaseWriters();
    for (const listener of this.closeListeners) listener();
  }

  noteTaken(bytes: number): void {
    this.backlogBytes -= bytes;
    if (!this.isFarBehind) this.wakeWriters();
  }

  announce(type: "started" | "ending"): void {
    this.socketThread.send({ type, id: this.id });
  }

  /** Lets the socket thread give the result, should this one be held up before it can. */
  announceStop(stop: Stop): void {
    this.flush();
    this.socketThread.send({ type: "stopping", id: this.id, stop });
  }

  drop(): void {
    this.socketThread.send({ type: "drop", id: this.id });
  }

  output(channel: number): Output {
    return { write: (data) => this.write(channel, data), drained: () => this.drained() };
  }

  reply(reply: Reply): void {
    this.flush();
    this.socketThread.send({ type: "reply", id: this.id, reply });
  }

  flush(): void {
    if (this.channel === undefined) return;
    // Not a `Buffer`: a small one is part of a pool, all of which would be copied to the other thread.
    const bytes = new Uint8Array(1 + this.batchBytes);
    bytes[0] = this.channel;
    let offset = 1;
    for (const piece of this.batch) {
      bytes.set(piece, offset);
      offset += piece.length;
    }
    this.channel = undefined;
    this.batch = [];
    this.batchBytes = 0;
    this.flushedAt = performance.now();
    this.backlogBytes += bytes.length;
    this.socketThread.send({ type: "output", id: this.id, bytes });
  }

  /** From now on, what the reader has not taken waits in memory rather than holding up its writer. */
  releaseWriters(): void {
    this.holdsWriters = false;
    this.wakeWriters();
  }

  private wakeWriters(): void {
    for (const wake of this.drainWaiters.splice(0)) wake();
  }

  private write(channel: number, data: string | Uint8Array): void {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    for (let offset = 0; offset < bytes.length; offset += BATCH_BYTES) {
      if (channel !== this.channel) this.flush();
      const piece = bytes.subarray(offset, offset + BATCH_BYTES);
      this.channel = channel;
      this.batch.push(piece);
      this.batchBytes += piece.length;
      if (this.batchBytes >= BATCH_BYTES) this.flush();
    }
    if (performance.now() - this.flushedAt > PAUSE_MS) this.flush();
    if (this.flushScheduled) return;
    this.flushScheduled = true;
    setImmediate(() => {
      this.flushScheduled = false;
      this.flush();
    });
  }

  private async drained(): Promise<void> {
    if (!this.holdsWriters || !this.isFarBehind) return;
    await new Promise<void>((resolve) => this.drainWaiters.push(resolve));
  }
}
