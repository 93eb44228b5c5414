// Asks a server what it can do, and refuses one that bk cannot work with.

import type { Caller } from "./api.ts";
import { RemoteFailure } from "./api.ts";
import { METHODS, SHA256, type WireMessages } from "./grpc/messages.ts";
import type { Service } from "./grpc/service.ts";
import { Code, hasCode } from "./grpc/status.ts";

export const ZSTD = 1;
/** This is the first request, and decides how long a build waits for a server that is down. */
const FIRST_CONTACT = { purpose: "connect", timeoutMs: 5000 };
const FIRST_CONTACT_RETRIES = 2;
/** Room in a batch for all but its blobs. */
const BATCH_OVERHEAD = 64;
const UNKNOWN: WireMessages["Capabilities"] = { cache: null, execution: null, lowVersion: null, highVersion: null };

export interface Capabilities {
  /** From API 2.1 on. */
  readonly hasOutputPaths: boolean;
  /** The room for blobs in one message. */
  readonly batchBytes: number;
  readonly maxBlobBytes: number;
  /** For streams, and for reading batches. */
  readonly hasZstd: boolean;
  readonly hasZstdBatchUpdates: boolean;
  readonly acceptsResults: boolean;
  readonly executes: boolean;
}

export async function askCapabilities(service: Service, { invocationId }: Caller): Promise<Capabilities> {
  const { instanceName, asksCapabilities, limits } = service.settings;
  const options = { ...FIRST_CONTACT, retries: Math.min(FIRST_CONTACT_RETRIES, limits.retries) };
  const reply = !asksCapabilities
    ? UNKNOWN
    : await service.run({ invocationId }, options, (attempt) =>
        attempt.unary(METHODS.getCapabilities, { name: instanceName }).catch((error: unknown) => {
          if (hasCode(error, Code.UNIMPLEMENTED)) return UNKNOWN;
          throw error;
        }),
      );
  const { cache, execution, lowVersion, highVersion } = reply;
  if (lowVersion && lowVersion.major > 2) {
    throw new RemoteFailure("rejected", `the server needs version ${lowVersion.major} of the API, and bk speaks 2`);
  }
  if (cache?.digestFunctions.length && !cache.digestFunctions.includes(SHA256)) {
    throw new RemoteFailure("rejected", "the server does not accept SHA-256 digests, the only kind that bk makes");
  }
  const offered = Number(cache?.maxBatchSize ?? 0);
  const batchLimit = Math.min(
    offered > 0 ? offered : Infinity,
    limits.max_total_batch_size,
    limits.max_decoding_message_size,
  );
  return {
    hasOutputPaths: !(highVersion?.major === 2 && highVersion.minor === 0),
    batchBytes: batchLimit - BATCH_OVERHEAD - Buffer.byteLength(instanceName),
    maxBlobBytes: Number(cache?.maxBlobSize ?? 0) || Infinity,
    hasZstd: cache?.compressors.includes(ZSTD) ?? false,
    hasZstdBatchUpdates: cache?.batchUpdateCompressors.includes(ZSTD) ?? false,
    acceptsResults: cache?.update?.isEnabled ?? true,
    // A server that is only a cache leaves the field out.
    executes: reply === UNKNOWN || execution?.isEnabled === true,
  };
}
