// Brings blobs into the store, each once and each checked against its digest.

import { createHash } from "node:crypto";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { type Digest, digestOf, digestSize } from "../../files/digest.ts";
import { toWire } from "../../files/directory-message.ts";
import { type Caller, isRemoteFailure, type Transfer } from "../api.ts";
import { ZSTD } from "../capabilities.ts";
import { asBuffer, METHODS } from "../grpc/messages.ts";
import { Code, hasCode } from "../grpc/status.ts";
import { Batches, Limiter, SharedWork } from "../waiting.ts";
import {
  BLOB_OVERHEAD,
  CONCURRENT_TRANSFERS,
  corrupt,
  EMPTY_DIGEST,
  evicted,
  fitsBatch,
  type QueuedBlob,
  requestBatch,
  resourceName,
  type Storage,
  throwIfAny,
  transferOf,
} from "./storage.ts";
import type { Uploads } from "./uploads.ts";
import { MIN_COMPRESSED_SIZE, unpack, unpacker } from "./zstd.ts";

interface Incoming extends QueuedBlob {
  readonly mayCompress: boolean;
}

export class Downloads {
  private readonly running = new SharedWork<Digest, void>();
  private readonly streams = new Limiter(CONCURRENT_TRANSFERS);
  private readonly batches: Batches<Incoming, undefined>;

  constructor(
    private readonly storage: Storage,
    private readonly uploads: Uploads,
  ) {
    this.batches = new Batches(storage.capabilities.batchBytes, CONCURRENT_TRANSFERS, (blobs) => this.readBatch(blobs));
  }

  async fetch(digests: Iterable<Digest>, caller: Caller): Promise<Transfer> {
    const { store } = this.storage;
    const wanted = new Set([...digests].filter((digest) => !store.has(digest)));
    if (wanted.delete(EMPTY_DIGEST)) store.putBytes("");
    const results = await this.running.all([...wanted], caller.signal, (digest, stop) =>
      this.obtain(digest, caller, stop),
    );
    throwIfAny(results.flatMap(({ outcome }) => (outcome.status === "rejected" ? [outcome.reason] : [])));
    return transferOf(results.filter(({ isOwn }) => isOwn).map(({ key }) => key));
  }

  /** The caller bounds the size. */
  async bytes(digest: Digest, caller: Caller): Promise<Buffer> {
    const { store } = this.storage;
    // Reading also rids the store of a damaged copy.
    const stored = store.getBytes(digest);
    if (stored) return stored;
    await this.fetch([digest], caller);
    const fetched = store.getBytes(digest);
    if (!fetched) throw evicted([digest]);
    return fetched;
  }

  /** The second try is without compression, which rules out a fault in the one transfer or in either codec. */
  private async obtain(digest: Digest, caller: Caller, stop: AbortController): Promise<void> {
    const read = (mayCompress: boolean): Promise<void> =>
      fitsBatch(this.storage, digest)
        ? this.batches.add({ digest, caller, mayCompress }, digestSize(digest) + BLOB_OVERHEAD)
        : this.streams.run(() => this.readLarge(digest, mayCompress, { ...caller, signal: stop.signal }));
    const { hasZstd } = this.storage.capabilities;
    try {
      await read(hasZstd).catch((error: unknown) => {
        if (isRemoteFailure(error, "corrupt") || (hasZstd && isRemoteFailure(error, "rejected"))) return read(false);
        throw error;
      });
    } catch (error) {
      if (isRemoteFailure(error, "corrupt")) this.uploads.noteDamaged(digest);
      if (isRemoteFailure(error, "corrupt") || isRemoteFailure(error, "evicted")) this.uploads.forget();
      throw error;
    }
  }

  private readLarge(digest: Digest, isCompressed: boolean, caller: Caller): Promise<void> {
    return this.storage.store.receive(digest, (path) => readStream(this.storage, digest, path, isCompressed, caller));
  }

  private async readBatch(blobs: Incoming[]): Promise<(undefined | Error)[]> {
    const { scope } = this.storage.service;
    const mayCompress = blobs.every((blob) => blob.mayCompress);
    const answers = await requestBatch(this.storage, "download", blobs, (attempt, digests, bytes) => {
      const compressors = mayCompress && bytes >= digests.length * MIN_COMPRESSED_SIZE ? [ZSTD] : [];
      return attempt.unary(METHODS.batchReadBlobs, { ...scope, digests: digests.map(toWire), compressors }, bytes);
    });
    return blobs.map(({ digest }) => {
      const answer = answers.get(digest);
      if (!answer || answer instanceof Error) return answer ?? evicted([digest]);
      const data = asBuffer(answer.data);
      const bytes = answer.compressor === ZSTD ? unpack(data, digestSize(digest)) : data;
      if (!bytes || digestOf(bytes) !== digest) return corrupt(digest);
      this.storage.store.putBytes(bytes);
      return undefined;
    });
  }
}

// Downloads a large blob into a file, in constant memory, going on from where a broken stream stopped.

/** It succeeds only if the file then matches the digest. */
async function readStream(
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
