// Reads the address of a server, as `[buck2_re_client]` or a flag gives it.

export interface Address {
  /** As gRPC names it: `dns:HOST:PORT`, `ipv4:…`, `ipv6:…` or `unix:PATH`. */
  readonly target: string;
  /** For messages. */
  readonly shown: string;
  /** Undefined where the scheme leaves it open. */
  readonly tls: boolean | undefined;
}

const SCHEMES = ["grpc", "grpcs", "dns", "ipv4", "ipv6"];
const HOST_AND_PORT = /^(\[[0-9a-f:.]+\]|[\p{L}\p{N}_.-]+)(?::(\d{1,5}))?\/?$/iu;

/** `usesTls` picks the default port. A string says what is wrong, and never repeats a password. */
export function parseAddress(text: string, usesTls: boolean): Address | string {
  const socket = /^unix:(?:\/\/)?(\/.*)$/.exec(text)?.[1];
  if (socket) return { target: `unix:${socket}`, shown: `unix:${socket}`, tls: undefined };
  if (text.includes("@")) return "holds a user name or a password; send credentials with `http_headers`";
  const [, scheme = "grpc", rest] = /^(?:([a-z][a-z0-9+.-]*):\/\/\/?)?(.*)$/is.exec(text) ?? [];
  if (!SCHEMES.includes(scheme.toLowerCase())) {
    return `has the scheme \`${scheme}\`, but bk speaks gRPC: write \`grpc://\`, or \`grpcs://\` for TLS`;
  }
  const [, host, written] = HOST_AND_PORT.exec(rest) ?? [];
  if (host === undefined) {
    return /^[^/]+\/./.test(rest)
      ? "has a path; name an instance with `[buck2_re_client] instance_name`"
      : "is not of the form `grpc://HOST:PORT`, `grpcs://HOST:PORT` or `unix:/PATH`";
  }
  const tls = scheme.toLowerCase() === "grpcs" || undefined;
  const port = written === undefined ? (tls || usesTls ? 443 : 80) : Number(written);
  if (port < 1 || port > 65535) return "has a port that is not between 1 and 65535";
  const resolver = host.startsWith("[") ? "ipv6" : /^\d+(\.\d+){3}$/.test(host) ? "ipv4" : "dns";
  return { target: `${resolver}:${host}:${port}`, shown: `${host}:${port}`, tls };
}
