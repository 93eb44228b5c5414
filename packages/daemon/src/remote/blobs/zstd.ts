// Compresses blobs for the wire, and expands them without trusting their size.
//
// Node 20 has no zstd of its own, so bk has two libraries: @bokuweb/zstd-wasm expands only whole frames, into memory,
// and fzstd cannot compress. No other does both well. @hpcc-js/wasm-zstd has one stream for the whole process, and
// must be told how far each chunk expands; zstd-codec does not export its streams; a native module is a second one
// for every user to compile.

import { compress } from "@bokuweb/zstd-wasm";
import { Decompress } from "fzstd";

const LEVEL = 1;
const HEADER_BYTES = 13;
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
  let header = Buffer.alloc(0);
  const stream = new Decompress((block) => {
    isAccepting = true;
    const isWanted = accept(block);
    isAccepting = false;
    if (!isWanted) throw new RangeError("too long");
  });
  return (chunk, isLast) => {
    if (header.length < HEADER_BYTES) header = Buffer.concat([header, chunk.subarray(0, HEADER_BYTES - header.length)]);
    if (windowSize(Buffer.concat([header], HEADER_BYTES)) > MAX_WINDOW_SIZE) return false;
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

/** What the first frame claims, since the library has no option for a limit. See RFC 8878, 3.1.1.1. */
function windowSize(header: Buffer): number {
  const isOneSegment = (header[4] & 0x20) !== 0;
  return isOneSegment ? header.readUIntLE(5, Math.min(6, 1 << (header[4] >> 6))) : 2 ** (10 + (header[5] >> 3));
}
