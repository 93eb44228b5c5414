// Takes exact numbers of bytes from a stream.

import { buffer } from "node:stream/consumers";

export class ByteReader {
  /** How many bytes have been taken. */
  position = 0;
  private readonly chunks: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);

  constructor(input: AsyncIterable<Buffer>) {
    this.chunks = input[Symbol.asyncIterator]();
  }

  async isAtEnd(): Promise<boolean> {
    while (this.held.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return true;
      this.held = next.value;
    }
    return false;
  }

  async *stream(length: number): AsyncIterable<Buffer> {
    for (const end = this.position + length; this.position < end; ) {
      if (await this.isAtEnd()) throw new Error("unexpected end of file");
      yield this.take(end - this.position);
    }
  }

  async read(length: number): Promise<Buffer> {
    return length <= this.held.length ? this.take(length) : buffer(this.stream(length));
  }

  async skipTo(position: number): Promise<void> {
    for await (const _ of this.stream(position - this.position));
  }

  /** Lets a decompressor reach the checksum at its end. */
  async skipRest(): Promise<void> {
    while (!(await this.isAtEnd())) this.take(Infinity);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private take(limit: number): Buffer {
    const taken = this.held.subarray(0, limit);
    this.held = this.held.subarray(taken.length);
    this.position += taken.length;
    return taken;
  }
}
