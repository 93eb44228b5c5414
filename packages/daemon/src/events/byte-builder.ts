// Puts text together as UTF-8. Joining strings costs several times as much, in garbage and in flattening them.

const INITIAL_BYTES = 8 * 1024;
const MAX_BYTES_PER_CHARACTER = 3;
const MAX_DIGITS = 16;
const ZERO = "0".charCodeAt(0);

export class ByteBuilder {
  length = 0;
  private buffer = Buffer.allocUnsafe(INITIAL_BYTES);

  bytes(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  text(text: string): this {
    this.reserve(text.length * MAX_BYTES_PER_CHARACTER);
    this.length += this.buffer.write(text, this.length);
    return this;
  }

  /** A whole number that is not negative. */
  count(value: number): this {
    this.reserve(MAX_DIGITS);
    let end = this.length + 1;
    for (let bound = 10; bound <= value; bound *= 10) end++;
    for (let at = end - 1, rest = value; at >= this.length; at--) {
      const higher = Math.floor(rest / 10);
      this.buffer[at] = ZERO + (rest - higher * 10);
      rest = higher;
    }
    this.length = end;
    return this;
  }

  /** Starts afresh. */
  take(): Buffer {
    const taken = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    return taken;
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.length + more));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
