// The least websocket client that talks to the daemon. Loading `ws` would make a no-op build a third slower.

import { connect, type Socket } from "node:net";
import type { Request } from "@bk/protocol";

/** The key and the mask guard against HTTP proxies, and a private Unix socket has none, so both are constants. */
const HANDSHAKE =
  "GET / HTTP/1.1\r\nHost: bk\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
  "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
const NOBODY_LISTENS = ["ENOENT", "ECONNREFUSED", "ECONNRESET", "ENOTSOCK", "ENOTDIR"];
const Opcode = { text: 1, binary: 2 } as const;
const [FINAL, MASKED] = [0x80, 0x80];
const [LENGTH_16, LENGTH_64] = [126, 127];

export type SocketMessage = string | Buffer;

export class DaemonSocket {
  /** Settles when the connection has ended, as it does when the daemon exits. */
  readonly closed: Promise<void>;
  onMessage: (message: SocketMessage) => void = () => {};
  private readonly decoder = new FrameDecoder();
  private unsent: Buffer[] = [Buffer.from(HANDSHAKE)];
  private markClosed: (() => void) | undefined;

  private constructor(private readonly stream: Socket) {
    this.closed = new Promise((resolve) => {
      this.markClosed = resolve;
    });
    const receive = (chunk: Buffer): void => {
      for (const message of this.decoder.push(chunk)) this.onMessage(message);
    };
    stream.on("data", receive).on("close", () => this.close());
  }

  /** Nothing when no daemon listens there. */
  static open(path: string): Promise<DaemonSocket | undefined> {
    return new Promise((resolve, reject) => {
      const stream = connect(path, () => resolve(new DaemonSocket(stream)));
      // Once it is connected, a failure only closes it.
      stream.on("error", (error: NodeJS.ErrnoException) => {
        if (NOBODY_LISTENS.includes(error.code ?? "")) resolve(undefined);
        else reject(error);
      });
    });
  }

  /** Whether the daemon got as far as answering the handshake. */
  get wasAccepted(): boolean {
    return this.decoder.upgraded;
  }

  /** The first request travels with the handshake, which saves a round trip. */
  send(request: Request): void {
    if (this.markClosed) this.stream.write(Buffer.concat([...this.unsent, encodeFrame(JSON.stringify(request))]));
    this.unsent = [];
  }

  close(): void {
    if (!this.markClosed) return;
    this.stream.destroy();
    this.markClosed();
    this.markClosed = undefined;
  }
}

export function encodeFrame(text: string): Buffer {
  const length = Buffer.byteLength(text);
  const lengthBytes = length < LENGTH_16 ? 0 : length < 0x10000 ? 2 : 8;
  const frame = Buffer.alloc(2 + lengthBytes + 4 + length);
  frame[0] = FINAL | Opcode.text;
  frame[1] = MASKED | (lengthBytes === 0 ? length : lengthBytes === 2 ? LENGTH_16 : LENGTH_64);
  if (lengthBytes === 2) frame.writeUInt16BE(length, 2);
  if (lengthBytes === 8) frame.writeUInt32BE(length, 6);
  frame.write(text, frame.length - length);
  return frame;
}

/** Reads what the daemon sends: the HTTP answer, then whole, unmasked frames. */
export class FrameDecoder {
  private pending: Buffer = Buffer.alloc(0);
  upgraded = false;

  push(chunk: Buffer): SocketMessage[] {
    let data = this.pending.length === 0 ? chunk : Buffer.concat([this.pending, chunk]);
    const answerEnd = this.upgraded ? -1 : data.indexOf("\r\n\r\n");
    if (answerEnd >= 0) {
      this.upgraded = true;
      data = data.subarray(answerEnd + 4);
    }
    const messages: SocketMessage[] = [];
    while (this.upgraded && data.length >= 2) {
      const start = data[1] < LENGTH_16 ? 2 : data[1] === LENGTH_16 ? 4 : 10;
      if (data.length < start) break;
      const end = start + (start === 2 ? data[1] : start === 4 ? data.readUInt16BE(2) : data.readUInt32BE(6));
      if (data.length < end) break;
      const opcode = data[0] & ~FINAL;
      if (opcode === Opcode.text) messages.push(data.toString("utf8", start, end));
      if (opcode === Opcode.binary) messages.push(data.subarray(start, end));
      data = data.subarray(end);
    }
    this.pending = data;
    return messages;
  }
}
