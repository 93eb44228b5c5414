// What to set when a status points to one of the usual mistakes in setting a server up.

import { Code, type StatusError } from "./status.ts";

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
