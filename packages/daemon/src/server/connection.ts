// The daemon's end of one client's websocket: output in batches, replies, and noticing that the client is gone.

import type { Duplex } from "node:stream";
import type { Reply } from "@bk/protocol";
import type { WebSocket } from "ws";
import type { Output } from "../commands/command.ts";

const BATCH_BYTES = 64 * 1024;
/** A command goes on until its reader is this far behind, so that a pager does not hold up other commands. */
const BACKLOG_BYTES = 16 * 1024 * 1024;

export class Connection {
  private channel: number | undefined;
  private batch: Uint8Array[] = [];
  private batchBytes = 0;
  private flushScheduled = false;
  private holdsWriters = true;
  private drainWaiters: (() => void)[] = [];

  constructor(
    private readonly webSocket: WebSocket,
    private readonly stream: Duplex,
  ) {
    webSocket.once("close", () => this.wakeWriters());
  }

  /** Whether the client has not yet taken what was sent to it. */
  get lagging(): boolean {
    return this.webSocket.bufferedAmount > 0;
  }

  get isFarBehind(): boolean {
    return this.webSocket.bufferedAmount >= BACKLOG_BYTES;
  }

  onClose(listener: () => void): void {
    this.webSocket.once("close", listener);
  }

  drop(): void {
    this.webSocket.terminate();
  }

  output(channel: number): Output {
    return { write: (data) => this.write(channel, data), drained: () => this.drained() };
  }

  reply(reply: Reply): void {
    this.flush();
    this.webSocket.send(JSON.stringify(reply));
  }

  /** Works while the event loop is blocked: a write to a closed socket fails at once. */
  probe(): boolean {
    if (!this.lagging) this.webSocket.ping();
    return !this.stream.errored;
  }

  flush(): void {
    if (this.channel === undefined) return;
    const message = Buffer.concat([Uint8Array.of(this.channel), ...this.batch]);
    this.channel = undefined;
    this.batch = [];
    this.batchBytes = 0;
    this.webSocket.send(message, () => {
      if (!this.isFarBehind) this.wakeWriters();
    });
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
    if (this.flushScheduled) return;
    this.flushScheduled = true;
    setImmediate(() => {
      this.flushScheduled = false;
      this.flush();
    });
  }

  private async drained(): Promise<void> {
    if (!this.holdsWriters || this.webSocket.readyState !== this.webSocket.OPEN || !this.isFarBehind) return;
    await new Promise<void>((resolve) => this.drainWaiters.push(resolve));
  }
}
