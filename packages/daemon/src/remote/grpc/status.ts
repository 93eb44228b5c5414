// What a gRPC status means: whether to try again, how soon, and which failure it is in the end.

import { status as Code, type ServiceError } from "@grpc/grpc-js";
import type { FailureKind } from "../api.ts";
import { decode, milliseconds, type Status } from "./messages.ts";

export { Code };

const PASSING = [
  Code.CANCELLED,
  Code.UNKNOWN,
  Code.DEADLINE_EXCEEDED,
  Code.RESOURCE_EXHAUSTED,
  Code.ABORTED,
  Code.INTERNAL,
  Code.UNAVAILABLE,
];
/** gRPC's libraries report these two under codes that usually pass, and tell them apart only in words. */
const TLS_FAILURE = /certificate|SSL routines|ERR_SSL|altnames/i;
const OVERSIZED = /message (larger than max|exceeds maximum size)/i;

export class StatusError extends Error {
  /** What the server asks for, in milliseconds. */
  readonly retryDelay: number | undefined;

  constructor(
    readonly code: Code,
    message: string,
    details: Status["details"] = [],
  ) {
    super(message);
    const info = details.find(({ typeUrl }) => typeUrl.endsWith("/google.rpc.RetryInfo"));
    this.retryDelay = info && milliseconds(decode("RetryInfo", info.value).retryDelay);
  }

  /** Undefined for success. */
  static of(status: Status | null): StatusError | undefined {
    return status?.code ? new StatusError(status.code, status.message, status.details) : undefined;
  }

  static ofCall({ code, details, metadata }: ServiceError): StatusError {
    const [encoded] = metadata?.get("grpc-status-details-bin") ?? [];
    try {
      return new StatusError(code, details, Buffer.isBuffer(encoded) ? decode("Status", encoded).details : []);
    } catch {
      return new StatusError(code, details);
    }
  }

  get kind(): FailureKind {
    if (this.code === Code.UNAUTHENTICATED || this.code === Code.PERMISSION_DENIED) return "refused";
    if (this.code === Code.UNAVAILABLE && TLS_FAILURE.test(this.message)) return "refused";
    if (this.code === Code.DATA_LOSS) return "corrupt";
    return PASSING.includes(this.code) && !OVERSIZED.test(this.message) ? "unavailable" : "rejected";
  }

  get mayPass(): boolean {
    return this.kind === "unavailable";
  }
}

export function hasCode(error: unknown, ...codes: Code[]): error is StatusError {
  return error instanceof StatusError && codes.includes(error.code);
}

// What to set when a status points to one of the usual mistakes in setting a server up.

const BY_MESSAGE: readonly (readonly [Code, RegExp, string])[] = [
  [
    Code.UNAVAILABLE,
    /wrong version number|packet length too long/i,
    "if the server has no TLS, start its URL with `grpc://`, or for an address in `[buck2_re_client]` set `tls = false`",
  ],
  [Code.UNAVAILABLE, /altnames/i, "address the server by a name that its certificate has"],
  [
    Code.UNAVAILABLE,
    /alert.*(certificate|unknown ca)/i,
    "name a certificate that the server accepts in `[buck2_re_client] tls_client_cert`",
  ],
  [
    Code.UNAVAILABLE,
    /self.signed|issuer certificate|verify the first certificate/i,
    "name the authority of the server's certificate in `[buck2_re_client] tls_ca_certs`",
  ],
  [Code.UNAUTHENTICATED, /^/, "check `http_headers` and `tls_client_cert` in `[buck2_re_client]`"],
  [Code.INVALID_ARGUMENT, /instance/i, "check `[buck2_re_client] instance_name`"],
];
/** A server that expects a handshake hangs up without a word. */
const HUNG_UP = /Failed to connect|ECONNRESET|EPIPE/;

export function adviceFor({ code, message }: StatusError, usesTls: boolean): string | undefined {
  if (!usesTls && code === Code.UNAVAILABLE && HUNG_UP.test(message)) {
    return "if the server needs TLS, start its URL with `grpcs://`, or for an address in `[buck2_re_client]` set `tls = true`";
  }
  return BY_MESSAGE.find(([each, pattern]) => each === code && pattern.test(message))?.[2];
}
