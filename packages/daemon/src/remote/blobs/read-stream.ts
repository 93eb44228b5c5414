// Downloads a large blob into a file, in constant memory, going on from where a broken stream stopped.

import { createHash } from "node:crypto";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { type Digest, digestSize } from "../../files/digest.ts";
import type { Caller } from "../api.ts";
import { METHODS } from "../grpc/messages.ts";
import { Code, hasCode } from "../grpc/status.ts";
import { corrupt, evicted, resourceName, type Storage } from "./storage.ts";
import { unpacker } from "./zstd.ts";

/** It succeeds only if the file then matches the digest. */
export async function readStream(
  storage: Storage,
  digest: Digest,
  path: string,
  isCompressed: boolean,
  caller: Caller,
): Promise<void> {
  const name = resourceName(storage, digest, isCompressed);
  const size = digestSize(digest);
  const hasher = createHash("sha256");
  const file = openSync(path, "w");
  let offset = 0;
  const append = (bytes: Uint8Array): boolean => {
    // After an abort the descriptor is closed, and its number may be another file's.
    caller.signal?.throwIfAborted();
    offset += bytes.length;
    if (offset > size) return false;
    hasher.update(bytes);
    writeFileSync(file, bytes);
    return true;
  };
  try {
    await storage.service.run(caller, { purpose: "download" }, async (attempt) => {
      const start = offset;
      if (start === size) return;
      const feed = isCompressed ? unpacker(append) : append;
      try {
        for await (const { data } of attempt.receive(METHODS.read, { name, offset })) {
          if (data.length > 0 && !feed(data, false)) throw corrupt(digest);
          attempt.hasProgressed = offset > start;
        }
      } catch (error) {
        throw hasCode(error, Code.NOT_FOUND)
          ? evicted([digest])
          : hasCode(error, Code.DATA_LOSS)
            ? corrupt(digest)
            : error;
      }
      feed(new Uint8Array(), true);
    });
  } finally {
    closeSync(file);
  }
  if (`${hasher.digest("hex")}:${offset}` !== digest) throw corrupt(digest);
}
