// Brings blobs into the store, each once and each checked against its digest.

import { type Digest, digestOf, digestSize } from "../../files/digest.ts";
import { toWire } from "../../files/directory-message.ts";
import type { Caller, Transfer } from "../api.ts";
import { isRemoteFailure } from "../api.ts";
import { ZSTD } from "../capabilities.ts";
import { asBuffer, METHODS } from "../grpc/messages.ts";
import { Batches, Limiter, SharedWork } from "../waiting.ts";
import { readStream } from "./read-stream.ts";
import {
  BLOB_OVERHEAD,
  CONCURRENT_TRANSFERS,
  corrupt,
  EMPTY_DIGEST,
  evicted,
  fitsBatch,
  type QueuedBlob,
  requestBatch,
  type Storage,
  throwIfAny,
  transferOf,
} from "./storage.ts";
import type { Uploads } from "./uploads.ts";
import { MIN_COMPRESSED_SIZE, unpack } from "./zstd.ts";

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
