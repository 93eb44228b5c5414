// Makes sure that the server has blobs, asking about each and sending each once, however many actions want it.

import { type Content, childPath, type DirectoryContent } from "../../files/content.ts";
import { type Digest, digestSize } from "../../files/digest.ts";
import { encodeDirectory, toWire } from "../../files/directory-message.ts";
import type { Caller, Transfer } from "../api.ts";
import { isRemoteFailure, RemoteFailure } from "../api.ts";
import { ZSTD } from "../capabilities.ts";
import { fromWire, METHODS } from "../grpc/messages.ts";
import { Batches, Limiter, SharedWork } from "../waiting.ts";
import { type BlobSource, FileSource, memorySource, unavailableHere } from "./sources.ts";
import {
  BLOB_OVERHEAD,
  batchCaller,
  CONCURRENT_TRANSFERS,
  EMPTY_DIGEST,
  fitsBatch,
  type QueuedBlob,
  requestBatch,
  type Storage,
  throwIfAny,
  transferOf,
} from "./storage.ts";
import { writeStream } from "./write-stream.ts";
import { MIN_COMPRESSED_SIZE, pack } from "./zstd.ts";

const ENCODED_DIGEST_SIZE = 80;
const MAX_REMEMBERED = 500_000;

interface Outgoing extends QueuedBlob {
  readonly source: BlobSource;
  readonly compresses: boolean;
}

export class Uploads {
  /** Until when each blob is taken to be on the server. */
  private readonly blobsHeld = new Map<Digest, number>();
  /** The same for directories with all that is below them. */
  private readonly treesHeld = new Map<Digest, number>();
  /** The server claims to have these, but sent other bytes. */
  private readonly damaged = new Set<Digest>();
  private readonly running = new SharedWork<Digest, boolean>();
  private readonly streams = new Limiter(CONCURRENT_TRANSFERS);
  private readonly questions: Batches<QueuedBlob, boolean>;
  private readonly batches: Batches<Outgoing, undefined>;

  constructor(
    private readonly storage: Storage,
    private readonly root: string,
  ) {
    const { batchBytes } = storage.capabilities;
    const most = Math.min(
      storage.service.settings.limits.find_missing_blobs_batch_size,
      batchBytes / ENCODED_DIGEST_SIZE,
    );
    this.questions = new Batches(most, CONCURRENT_TRANSFERS, (blobs) => this.ask(blobs));
    this.batches = new Batches(batchBytes, CONCURRENT_TRANSFERS, (blobs) => this.sendBatch(blobs));
  }

  async isMissing(digest: Digest, caller: Caller): Promise<boolean> {
    const isMissing = digest !== EMPTY_DIGEST && (await this.questions.add({ digest, caller }, 1));
    if (isMissing && this.blobsHeld.has(digest)) this.forget();
    return isMissing;
  }

  fileSource(digest: Digest, path: string): BlobSource {
    return new FileSource(digest, path, this.root, this.storage.store);
  }

  /** Uploads a tree and some more blobs, without asking about what the server was lately seen to have. */
  async sendTree(tree: DirectoryContent, more: readonly BlobSource[], caller: Caller): Promise<Transfer> {
    const now = performance.now();
    let heldUntil = now + this.lifetime();
    const isHeld = (held: Map<Digest, number>, digest: Digest): boolean => {
      const until = held.get(digest) ?? 0;
      if (until > now) heldUntil = Math.min(heldUntil, until);
      return until > now;
    };
    const sources = more.filter(({ digest }) => !isHeld(this.blobsHeld, digest));
    const directories = new Set<Digest>();
    const pending: [string, Content][] = [["", tree]];
    for (const [path, content] of pending) {
      if (content.kind === "symlink") continue;
      const { digest } = content;
      if (content.kind === "file") {
        if (!isHeld(this.blobsHeld, digest)) sources.push(this.fileSource(digest, path));
      } else if (!directories.has(digest) && !isHeld(this.treesHeld, digest)) {
        directories.add(digest);
        if (!isHeld(this.blobsHeld, digest)) sources.push(memorySource(digest, () => encodeDirectory(content.entries)));
        for (const entry of content.entries) pending.push([childPath(path, entry.name), entry.content]);
      }
    }
    const transfer = await this.send(sources, caller);
    for (const digest of directories) this.treesHeld.set(digest, heldUntil);
    return transfer;
  }

  /** Asks about every one of the blobs, and uploads those that are missing. */
  async send(all: readonly BlobSource[], caller: Caller): Promise<Transfer> {
    const sources = new Map(all.map((source) => [source.digest, source]));
    sources.delete(EMPTY_DIGEST);
    const ownStreams = new Limiter(this.storage.service.settings.limits.max_concurrent_uploads_per_action);
    const sent: Digest[] = [];
    const errors: unknown[] = [];
    for (let wanted = [...sources.keys()]; wanted.length > 0; ) {
      const results = await this.running.all(wanted, caller.signal, (digest, stop) =>
        this.provide(sources.get(digest) as BlobSource, caller, stop, ownStreams),
      );
      wanted = [];
      for (const { key, isOwn, outcome } of results) {
        if (outcome.status === "fulfilled") {
          if (isOwn && outcome.value) sent.push(key);
        } else if (!isOwn && isRemoteFailure(outcome.reason, "evicted")) {
          // Another action's copy was gone, but this one may have its own.
          wanted.push(key);
        } else errors.push(outcome.reason);
      }
    }
    throwIfAny(errors);
    return transferOf(sent);
  }

  /** A server that has lost one blob has probably lost more. */
  forget(): void {
    this.blobsHeld.clear();
    this.treesHeld.clear();
  }

  /** The next upload of the blob is made without asking, which repairs it on servers that overwrite. */
  noteDamaged(digest: Digest): void {
    this.damaged.add(digest);
  }

  /** True if it had to be sent. What the server rejects in compressed form is sent again plain. */
  private async provide(source: BlobSource, caller: Caller, stop: AbortController, own: Limiter): Promise<boolean> {
    const { digest } = source;
    const isMissing = this.damaged.delete(digest) || (await this.isMissing(digest, caller));
    if (isMissing) {
      const { maxBlobBytes, hasZstd, hasZstdBatchUpdates } = this.storage.capabilities;
      if (digestSize(digest) > maxBlobBytes) {
        const subject = `\`${source.path ?? digest}\` has ${digestSize(digest)} bytes`;
        throw new RemoteFailure("rejected", `${subject}, and the server accepts at most ${maxBlobBytes}`);
      }
      const write = (compresses: boolean): Promise<void> =>
        fitsBatch(this.storage, digest)
          ? this.batches.add({ digest, caller, source, compresses }, digestSize(digest) + BLOB_OVERHEAD)
          : own.run(() =>
              this.streams.run(() => this.sendLarge(source, compresses, { ...caller, signal: stop.signal })),
            );
      const compresses = fitsBatch(this.storage, digest) ? hasZstdBatchUpdates : hasZstd;
      await write(compresses).catch((error: unknown) => {
        if (compresses && isRemoteFailure(error, "rejected")) return write(false);
        throw error;
      });
    }
    if (this.blobsHeld.size >= MAX_REMEMBERED) this.forget();
    this.blobsHeld.set(digest, performance.now() + this.lifetime());
    return isMissing;
  }

  private async sendLarge(source: BlobSource, compresses: boolean, caller: Caller): Promise<void> {
    await writeStream(this.storage, source, compresses, caller).catch((error: unknown) => {
      if (isRemoteFailure(error, "evicted") && source.tryAnother?.()) return this.sendLarge(source, compresses, caller);
      throw error;
    });
  }

  private lifetime(): number {
    return this.storage.service.settings.limits.cas_ttl_secs * 1000;
  }

  private async ask(blobs: QueuedBlob[]): Promise<boolean[]> {
    const { service } = this.storage;
    const digests = [...new Set(blobs.map(({ digest }) => digest))].map(toWire);
    const answer = await service.run(batchCaller(blobs), { purpose: "ask for missing blobs" }, (attempt) =>
      attempt.unary(METHODS.findMissingBlobs, { ...service.scope, digests }, digests.length * ENCODED_DIGEST_SIZE),
    );
    const missing = new Set(answer.digests.map(fromWire));
    return blobs.map(({ digest }) => missing.has(digest));
  }

  private async sendBatch(blobs: Outgoing[]): Promise<(undefined | Error)[]> {
    const { scope } = this.storage.service;
    const bodies = new Map(blobs.map((blob) => [blob.digest, bodyOf(blob)]));
    const readable = blobs.filter(({ digest }) => bodies.get(digest));
    const answers =
      readable.length === 0
        ? undefined
        : await requestBatch(this.storage, "upload", readable, (attempt, digests, bytes) => {
            const sent = digests.map((digest) => ({ digest: toWire(digest), ...bodies.get(digest) }));
            return attempt.unary(METHODS.batchUpdateBlobs, { ...scope, blobs: sent }, bytes);
          });
    return blobs.map(({ digest, source }) => {
      const answer = answers?.get(digest) ?? unavailableHere(source);
      return answer instanceof Error ? answer : undefined;
    });
  }
}

function bodyOf({ source, compresses }: Outgoing): { data: Uint8Array; compressor?: number } | undefined {
  const data = source.bytes();
  if (!data) return undefined;
  const packed = compresses && data.length >= MIN_COMPRESSED_SIZE && pack(data);
  return packed && packed.length < data.length ? { data: packed, compressor: ZSTD } : { data };
}
