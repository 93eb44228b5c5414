// The least websocket client that talks to the daemon. Loading `ws` would add a third to a no-op build.

import { connect, type Socket } from "node:net";
import type { Request } from "@bk/protocol";

/** The key and the mask guard against HTTP proxies, and a private Unix socket has none, so both are constants. */
const HANDSHAKE =
  "GET / HTTP/1.1\r\nHost: bk\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
  "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
const Opcode = { text: 1, binary: 2 } as const;
const [FINAL, MASKED] = [0x80, 0x80];
const [LENGTH_16, LENGTH_64] = [126, 127];

export type Message = string | Buffer;

export class DaemonSocket {
  /** Settles when the daemon has closed the connection, by exiting if not before. */
  readonly closed: Promise<void>;
  private readonly decoder = new FrameDecoder();

  private constructor(private readonly socket: Socket) {
    this.closed = new Promise((resolve) => socket.once("close", () => resolve()));
    socket.write(HANDSHAKE);
  }

  /** Nothing when no daemon listens there. */
  static open(path: string): Promise<DaemonSocket | undefined> {
    return new Promise((resolve, reject) => {
      const socket: Socket = connect(path, () => resolve(new DaemonSocket(socket)));
      // After the connection is made, an error only leads to `closed`.
      socket.on("error", (error: NodeJS.ErrnoException) => {
        if (["ENOENT", "ECONNREFUSED", "ECONNRESET", "ENOTSOCK"].includes(error.code ?? "")) resolve(undefined);
        else reject(error);
      });
    });
  }

  /** Whether the daemon got as far as answering the handshake. */
  get wasAccepted(): boolean {
    return this.decoder.upgraded;
  }

  /** The connection closes only while someone listens. */
  listen(onMessage: (message: Message) => void): void {
    this.socket.on("data", (chunk) => {
      for (const message of this.decoder.push(chunk)) onMessage(message);
    });
  }

  send(request: Request): void {
    this.socket.write(encodeFrame(JSON.stringify(request)));
  }

  close(): void {
    this.socket.destroy();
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

  push(chunk: Buffer): Message[] {
    let data = this.pending.length === 0 ? chunk : Buffer.concat([this.pending, chunk]);
    const answerEnd = this.upgraded ? -1 : data.indexOf("\r\n\r\n");
    if (answerEnd >= 0) {
      this.upgraded = true;
      data = data.subarray(answerEnd + 4);
    }
    const messages: Message[] = [];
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
