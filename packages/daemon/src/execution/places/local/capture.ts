// Keeps the start and the end of what a process prints, in bounded memory.

export const KEPT_BYTES_PER_END = 512 * 1024;

export class Capture {
  private head: Buffer[] = [];
  private headBytes = 0;
  private tail: Buffer[] = [];
  private tailBytes = 0;
  private totalBytes = 0;

  add(chunk: Buffer): void {
    this.totalBytes += chunk.length;
    const room = Math.min(chunk.length, KEPT_BYTES_PER_END - this.headBytes);
    if (room > 0) {
      this.head.push(chunk.subarray(0, room));
      this.headBytes += room;
    }
    if (room === chunk.length) return;
    this.tail.push(chunk.subarray(room));
    this.tailBytes += chunk.length - room;
    if (this.tailBytes > 2 * KEPT_BYTES_PER_END) {
      this.tail = [Buffer.concat(this.tail).subarray(-KEPT_BYTES_PER_END)];
      this.tailBytes = KEPT_BYTES_PER_END;
    }
  }

  text(): string {
    if (this.totalBytes === 0) return "";
    const tail = Buffer.concat(this.tail).subarray(-KEPT_BYTES_PER_END);
    const dropped = this.totalBytes - this.headBytes - tail.length;
    const gap = Buffer.from(dropped > 0 ? `\n… ${dropped} bytes left out …\n` : "");
    return Buffer.concat([...this.head, gap, tail]).toString();
  }
}
