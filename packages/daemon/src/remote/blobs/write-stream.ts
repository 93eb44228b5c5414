// Uploads a large blob in constant memory, going on from what the server has kept of a broken stream.

import { createHash, randomUUID } from "node:crypto";
import { type Digest, digestSize } from "../../files/digest.ts";
import type { Caller } from "../api.ts";
import type { CallAttempt } from "../grpc/attempt.ts";
import type { WireMessages } from "../grpc/messages.ts";
import { METHODS } from "../grpc/messages.ts";
import { Code, hasCode, StatusError } from "../grpc/status.ts";
import { type BlobSource, unavailableHere } from "./sources.ts";
import { resourceName, type Storage } from "./storage.ts";
import { pack } from "./zstd.ts";

const CHUNK_SIZE = 512 * 1024;
const MIN_CHUNK_SIZE = 1024;
/** How a server says that somebody else has completed a compressed upload. */
const ALREADY_THERE = -1;

export async function writeStream(
  storage: Storage,
  source: BlobSource,
  isCompressed: boolean,
  caller: Caller,
): Promise<void> {
  const { digest } = source;
  const { batchBytes } = storage.capabilities;
  const size = digestSize(digest);
  const chunkSize = Math.max(MIN_CHUNK_SIZE, Math.min(CHUNK_SIZE, batchBytes >> 1));
  let name: string | undefined;
  let furthest = 0;
  await storage.service.run(caller, { purpose: "upload" }, async (attempt) => {
    // Servers disagree on how to count the committed part of a compressed upload, so that starts afresh.
    const start = name === undefined || isCompressed ? 0 : await committedSize(attempt, name, digest);
    if (start === size) return;
    if (name === undefined || start === 0) name = resourceName(storage, digest, isCompressed, randomUUID());
    attempt.hasProgressed = start > furthest;
    furthest = Math.max(furthest, start);
    let offset = start;

    async function* requests(resource: string): AsyncGenerator<WireMessages["WriteRequest"]> {
      const hasher = createHash("sha256");
      let read = 0;
      for await (const chunk of source.chunks(chunkSize)) {
        hasher.update(chunk);
        const unsent = chunk.subarray(Math.max(0, start - read));
        read += chunk.length;
        const finishes = read >= size;
        // Not every server checks, and wrong bytes under this digest would poison everybody's builds.
        if (finishes && `${hasher.digest("hex")}:${read}` !== digest) break;
        if (unsent.length === 0) continue;
        const data = isCompressed ? pack(unsent) : unsent;
        const request = { name: offset === start ? resource : "", offset, finishes, data };
        offset += data.length;
        yield request;
        if (finishes) return;
      }
      throw unavailableHere(source);
    }

    try {
      const committed = Number((await attempt.send(METHODS.write, requests(name), chunkSize)).committedSize);
      const isWhole = committed === size || (isCompressed && (committed === offset || committed === ALREADY_THERE));
      if (!isWhole) throw new StatusError(Code.ABORTED, `it kept ${committed} bytes of ${size}`);
    } catch (error) {
      if (hasCode(error, Code.ALREADY_EXISTS)) return;
      if (start === 0 || !(error instanceof StatusError) || error.kind !== "rejected") throw error;
      // The server told how far it had got, and yet cannot go on from there.
      name = undefined;
      throw new StatusError(Code.ABORTED, error.message);
    }
  });
}

async function committedSize(attempt: CallAttempt, name: string, digest: Digest): Promise<number> {
  try {
    const status = await attempt.unary(METHODS.queryWriteStatus, { name });
    const committed = Number(status.committedSize);
    if (status.isComplete) return digestSize(digest);
    return committed > 0 && committed < digestSize(digest) ? committed : 0;
  } catch (error) {
    if (error instanceof StatusError && error.kind === "rejected") return 0;
    throw error;
  }
}
