// Compresses blobs for the wire, and expands them without trusting their size.

import { compress } from "@bokuweb/zstd-wasm";
import { Decompress } from "fzstd";

const LEVEL = 1;
/** Below this, compression saves less than it costs. */
export const MIN_COMPRESSED_SIZE = 1024;

/** One frame; a stream is any number of them. The daemon has loaded the compressor, for its logs. */
export function pack(bytes: Uint8Array): Uint8Array {
  return compress(bytes, LEVEL);
}

/**
 * Returns a function to feed the stream to, which says false once the stream is malformed or `accept` has refused a
 * block. Blocks are at most 128 KiB, however far a chunk expands.
 */
export function unpacker(accept: (block: Uint8Array) => boolean): (chunk: Uint8Array, isLast: boolean) => boolean {
  let isAccepting = false;
  const stream = new Decompress((block) => {
    isAccepting = true;
    const isWanted = accept(block);
    isAccepting = false;
    if (!isWanted) throw new RangeError("too long");
  });
  return (chunk, isLast) => {
    try {
      stream.push(chunk, isLast);
      return true;
    } catch (error) {
      // A full disk is not the stream's fault.
      if (isAccepting) throw error;
      return false;
    }
  };
}

/** Undefined if it is malformed, or longer than `size`. */
export function unpack(bytes: Uint8Array, size: number): Buffer | undefined {
  const blocks: Uint8Array[] = [];
  let length = 0;
  const feed = unpacker((block) => {
    blocks.push(block);
    length += block.length;
    return length <= size;
  });
  return feed(bytes, true) ? Buffer.concat(blocks) : undefined;
}
