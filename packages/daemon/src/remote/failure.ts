// The ways in which remote work fails, as far as a caller can act on the difference.

import type { Digest } from "../files/digest.ts";

export type FailureKind =
  /** No answer, even after retries. */
  | "unavailable"
  /** The server does not accept the credential, or bk does not accept the server's certificate. */
  | "refused"
  /** The blobs in `digests` are not on the server, and, if they were to be uploaded, not here either. */
  | "evicted"
  /** The server sent bytes that do not match `digests`, or a result that is malformed or unsafe. */
  | "corrupt"
  /** The server cannot do what was asked, and asking again would not help. */
  | "rejected";

/** The message is a whole sentence for people, and holds no secret. */
export class RemoteFailure extends Error {
  override readonly name = "RemoteFailure";

  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly digests: readonly Digest[] = [],
    readonly remedy?: string,
  ) {
    super(message);
  }
}

/** Instead of `instanceof`, since the client's bundle has a copy of the class. */
export function isRemoteFailure(error: unknown, kind?: FailureKind): error is RemoteFailure {
  return error instanceof Error && error.name === "RemoteFailure" && (!kind || (error as RemoteFailure).kind === kind);
}
