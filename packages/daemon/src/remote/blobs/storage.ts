// What uploads and downloads have in common: the server, its limits, and how batches are answered.

import { type Digest, digestHash, digestOf, digestSize } from "../../files/digest.ts";
import type { Store } from "../../store/store.ts";
import type { Caller, Transfer } from "../api.ts";
import { isRemoteFailure, RemoteFailure } from "../api.ts";
import type { Capabilities } from "../capabilities.ts";
import type { CallAttempt } from "../grpc/attempt.ts";
import { fromWire, type Status, type WireDigest } from "../grpc/messages.ts";
import type { Service } from "../grpc/service.ts";
import { Code, StatusError } from "../grpc/status.ts";

export const EMPTY_DIGEST = digestOf("");
/** What a blob's digest, status and framing add to a batch. */
export const BLOB_OVERHEAD = 128;
/** Of batches, and of streams, in each direction. It bounds the memory that transfers take. */
export const CONCURRENT_TRANSFERS = 16;
/** A larger blob would hold up the others of its batch, and could not be resumed. */
const MAX_BATCHED_SIZE = 1024 * 1024;

export interface Storage {
  readonly service: Service;
  readonly capabilities: Capabilities;
  readonly store: Store;
}

/** A blob that waits for a batch. */
export interface QueuedBlob {
  readonly digest: Digest;
  readonly caller: Caller;
}

export function fitsBatch({ capabilities }: Storage, digest: Digest): boolean {
  return digestSize(digest) <= Math.min(MAX_BATCHED_SIZE, capabilities.batchBytes - BLOB_OVERHEAD);
}

/** ByteStream's name for a blob. `upload` is the id of an upload. */
export function resourceName({ service }: Storage, digest: Digest, isCompressed: boolean, upload?: string): string {
  const kind = isCompressed ? "compressed-blobs/zstd" : "blobs";
  const parts = [service.settings.instanceName, upload && `uploads/${upload}`, kind, digestHash(digest)];
  return `${parts.filter(Boolean).join("/")}/${digestSize(digest)}`;
}

/** A batch serves several actions, so it names none, and none of them may cancel it. */
export function batchCaller([{ caller }]: readonly QueuedBlob[]): Caller {
  return { invocationId: caller.invocationId };
}

/**
 * Makes a batch request, and again for those blobs whose own status may pass. Gives the answer for each blob.
 * Some servers have a limit that they do not state, so a large batch that is rejected as a whole is halved.
 */
export async function requestBatch<Answer extends { digest: WireDigest | null; status: Status | null }>(
  storage: Storage,
  purpose: string,
  blobs: readonly QueuedBlob[],
  request: (attempt: CallAttempt, digests: Digest[], bytes: number) => Promise<{ blobs: Answer[] }>,
): Promise<Map<Digest, Answer | RemoteFailure>> {
  const { service } = storage;
  const answers = new Map<Digest, Answer | RemoteFailure>();
  const pending = new Set(blobs.map(({ digest }) => digest));
  try {
    await service.run(batchCaller(blobs), { purpose }, async (attempt) => {
      let passing: StatusError | undefined;
      for (const answer of (await request(attempt, [...pending], transferOf([...pending]).bytes)).blobs) {
        const digest = fromWire(answer.digest);
        const status = StatusError.of(answer.status);
        if (status?.mayPass) passing = status;
        else if (!pending.delete(digest)) continue;
        else if (status?.code === Code.NOT_FOUND) answers.set(digest, evicted([digest]));
        else answers.set(digest, status ? service.failure(purpose, status, [digest]) : answer);
      }
      if (pending.size > 0) throw passing ?? new StatusError(Code.INTERNAL, "its answer left out a blob");
    });
  } catch (error) {
    if (!isRemoteFailure(error)) throw error;
    for (const digest of pending) answers.set(digest, error);
    if (error.kind !== "rejected" || transferOf([...pending]).bytes <= MAX_BATCHED_SIZE) return answers;
    const rest = blobs.filter(({ digest }) => pending.has(digest));
    for (const half of [rest.splice(0, rest.length >> 1), rest]) {
      for (const [digest, answer] of await requestBatch(storage, purpose, half, request)) answers.set(digest, answer);
    }
  }
  return answers;
}

export function transferOf(digests: readonly Digest[]): Transfer {
  return { digests, bytes: digests.reduce((sum, digest) => sum + digestSize(digest), 0) };
}

export function evicted(digests: readonly Digest[]): RemoteFailure {
  return new RemoteFailure("evicted", `the server does not have the blob ${digests[0]}`, digests);
}

export function corrupt(digest: Digest): RemoteFailure {
  return new RemoteFailure("corrupt", `what the server sent for the blob ${digest} does not match its digest`, [
    digest,
  ]);
}

/** Throws the gravest error. If blobs alone are at fault, it names them all, so that one round can replace them. */
export function throwIfAny(errors: readonly unknown[]): void {
  if (errors.length === 0) return;
  const lost = errors.filter((error) => isRemoteFailure(error, "evicted") || isRemoteFailure(error, "corrupt"));
  if (lost.length < errors.length)
    throw errors.find((error) => !isRemoteFailure(error) || error.digests.length === 0) ?? errors[0];
  const { kind, message } = lost.find((error) => error.kind === "corrupt") ?? lost[0];
  throw new RemoteFailure(kind, message, [...new Set(lost.flatMap(({ digests }) => digests))]);
}
