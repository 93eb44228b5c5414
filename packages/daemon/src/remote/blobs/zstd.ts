// Compresses blobs for the wire, and expands them without trusting their size.

import { compress } from "@bokuweb/zstd-wasm";
import { Decompress } from "fzstd";

const LEVEL = 1;
/** Below this, compression saves less than it costs. */
export const MIN_COMPRESSED_SIZE = 1024;
/** RFC 8878 asks encoders to stay within it. A frame's header may claim 2 GiB, which the decoder would move for each block. */
const MAX_WINDOW_SIZE = 8 * 1024 * 1024;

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
  const stream: Decompress = new Decompress((block) => {
    if (windowSize(stream) > MAX_WINDOW_SIZE) throw new RangeError("too large a window");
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

/** The library has no option for a limit. It hands over a block before it touches the window, so this is in time. */
function windowSize(stream: Decompress): number {
  return (stream as unknown as { s?: { w?: Uint8Array } }).s?.w?.length ?? 0;
}
