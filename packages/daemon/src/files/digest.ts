// The name of a string of bytes, as the Remote Execution API has it: a SHA-256 hash and a size.

import { createHash, hash } from "node:crypto";
import { open } from "node:fs/promises";

/** `HEX:SIZE`. Being a string, it compares with `===`, keys a map and crosses threads cheaply. */
export type Digest = `${string}:${number}`;

const HASH_LENGTH = 64;
const CHUNK_SIZE = 512 * 1024;

/** A string stands for its UTF-8 bytes. */
export function digestOf(data: string | Uint8Array): Digest {
  return `${hash("sha256", data)}:${Buffer.byteLength(data)}`;
}

export function digestHash(digest: Digest): string {
  return digest.slice(0, HASH_LENGTH);
}

export function digestSize(digest: Digest): number {
  return Number(digest.slice(HASH_LENGTH + 1));
}

/** Reads in chunks, so that memory stays flat and the event loop keeps turning. */
export async function digestOfFile(path: string): Promise<Digest> {
  const file = await open(path);
  try {
    const hasher = createHash("sha256");
    const chunk = Buffer.allocUnsafeSlow(CHUNK_SIZE);
    let size = 0;
    for (;;) {
      const { bytesRead } = await file.read(chunk, 0, CHUNK_SIZE, null);
      if (bytesRead === 0) return `${hasher.digest("hex")}:${size}`;
      hasher.update(chunk.subarray(0, bytesRead));
      size += bytesRead;
    }
  } finally {
    await file.close();
  }
}
