// Where the bytes of a blob to upload come from: memory, the store, or a file of the project.

import { readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { type Digest, digestOf, digestSize } from "../../files/digest.ts";
import { isAbsence, statIfPresent, unlessAbsent } from "../../files/disk.ts";
import { SMALL_BLOB_SIZE, type Store } from "../../store/store.ts";
import { RemoteFailure } from "../api.ts";

export interface BlobSource {
  readonly digest: Digest;
  /** For messages. */
  readonly path?: string;
  /** Checked against the digest. */
  bytes(): Buffer | undefined;
  /** Not checked. There are none if the blob is nowhere. */
  chunks(size: number): AsyncIterable<Buffer> | Iterable<Buffer>;
  /** Turns to another copy after `chunks` gave the wrong bytes. False if there is none. */
  tryAnother?(): boolean;
}

/** `make` is only called if the server lacks the blob. */
export function memorySource(digest: Digest, make: () => Buffer): BlobSource {
  return { digest, bytes: make, chunks: (size) => slices(make(), size) };
}

export class FileSource implements BlobSource {
  private trustsStore = true;

  constructor(
    readonly digest: Digest,
    readonly path: string,
    private readonly root: string,
    private readonly store: Store,
  ) {}

  bytes(): Buffer | undefined {
    const stored = this.store.getBytes(this.digest);
    if (stored) return stored;
    const file = this.projectFile();
    const bytes = file === undefined ? undefined : unlessAbsent(() => readFileSync(file));
    return bytes && digestOf(bytes) === this.digest ? bytes : undefined;
  }

  async *chunks(size: number): AsyncGenerator<Buffer> {
    if (digestSize(this.digest) <= SMALL_BLOB_SIZE) return yield* slices(this.bytes() ?? Buffer.alloc(0), size);
    const path =
      this.trustsStore && this.store.has(this.digest) ? this.store.blobPath(this.digest) : this.projectFile();
    try {
      if (path !== undefined) yield* (await open(path)).createReadStream({ highWaterMark: size });
    } catch (error) {
      if (!isAbsence(error)) throw error;
    }
  }

  tryAnother(): boolean {
    const hasAnother = this.trustsStore && this.store.has(this.digest);
    this.trustsStore = false;
    return hasAnother;
  }

  private projectFile(): string | undefined {
    const path = `${this.root}/${this.path}`;
    const stats = statIfPresent(path);
    return stats?.isFile() && stats.size === digestSize(this.digest) ? path : undefined;
  }
}

export function unavailableHere({ digest, path }: BlobSource): RemoteFailure {
  const message = `the server does not have \`${path}\` (${digest}), and here it is missing or has changed`;
  return new RemoteFailure("evicted", message, [digest]);
}

function* slices(bytes: Buffer, size: number): Generator<Buffer> {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}
