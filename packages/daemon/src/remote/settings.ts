// Reads `[buck2_re_client]`, `--remote-cache` and `--remote-executor` into what the client needs.

import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Diagnostic, didYouMean, UserError } from "@bk/diagnostics";
import { readAuthorities } from "@bk/network/authorities.ts";
import { type BuckConfig, splitList } from "../project/config/buckconfig.ts";

export const SECTION = "buck2_re_client";

export interface Endpoint {
  readonly target: string;
  readonly shown: string;
  readonly tls: boolean;
}

/** Plain data: a client can be kept while its JSON stays the same. It holds secrets, so it is never logged. */
export interface RemoteSettings {
  readonly cas: Endpoint;
  readonly actionCache: Endpoint;
  /** Undefined if there is only a cache. */
  readonly engine: Endpoint | undefined;
  readonly instanceName: string;
  /** PEM text. If the config names some, no others are trusted. */
  readonly caCertificates: string | undefined;
  /** Otherwise these, of the command's environment and the system, are trusted beside Node's own. */
  readonly authorities: readonly string[];
  /** PEM text, with the private key. */
  readonly clientCertificate: string | undefined;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly asksCapabilities: boolean;
  readonly limits: Readonly<Record<keyof typeof LIMITS, number>>;
  readonly pingsWhileIdle: boolean;
}

interface SettingsSources {
  /** Of the root cell. */
  readonly config: BuckConfig;
  readonly cacheUrl?: string;
  readonly executorUrl?: string;
  /** The client's. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Relative paths of certificates start here. */
  readonly root: string;
  /** Those in variables start here, if it is given. */
  readonly cwd?: string;
  warn?(diagnostic: Diagnostic): void;
}

/** The keys that hold a number, with their defaults. */
const LIMITS = {
  max_decoding_message_size: 64 * 1024 * 1024,
  max_total_batch_size: 4_000_000,
  max_concurrent_uploads_per_action: 16,
  find_missing_blobs_batch_size: 10_000,
  cas_ttl_secs: 600,
  // gRPC servers hang up on clients that ping more often than this, unless they are configured otherwise.
  grpc_keepalive_time_secs: 300,
  grpc_keepalive_timeout_secs: 20,
  execution_concurrency_limit: 2000,
  min_connections: 1,
  max_connections: 32,
  max_concurrency_per_connection: 100,
  request_timeout_secs: 30,
  retries: 4,
  busy_timeout_secs: 180,
};
const MAY_BE_ZERO = ["cas_ttl_secs", "retries", "busy_timeout_secs"];
/** As milliseconds, more seconds would not fit a timer. */
const MAX_SECONDS = 2_000_000;
const MAX_NUMBER = 2 ** 31 - 1;

const KEYS = [
  ...["address", "cas_address", "action_cache_address", "engine_address", "instance_name", "http_headers"],
  ...["tls", "tls_ca_certs", "tls_client_cert", "capabilities", "use_fbcode_metadata", "grpc_keepalive_while_idle"],
  ...Object.keys(LIMITS),
];
const RESERVED_SEGMENTS = "blobs uploads actions actionResults operations capabilities compressed-blobs".split(" ");

/** Undefined if no server is named. It reads the certificates' files, so call it for each command. */
export function readRemoteSettings(sources: SettingsSources): RemoteSettings | undefined {
  const section = new Section(sources, SECTION);
  const own = new Section(sources, "bk");
  const cacheFlag = own.url("remote_cache", sources.cacheUrl);
  const executorFlag = own.url("remote_executor", sources.executorUrl);
  const configured = (key: string): Endpoint | undefined => section.endpoint(key) ?? section.endpoint("address");
  const engine = executorFlag ?? configured("engine_address");
  const cache = (key: string): Endpoint | undefined => cacheFlag ?? executorFlag ?? configured(key);
  const [storage, results] = [cache("cas_address"), cache("action_cache_address")];
  const cas = storage ?? results ?? engine;
  if (!cas) return undefined;
  section.warnOfUnknownKeys();
  if (section.flag("use_fbcode_metadata", false)) throw section.error("use_fbcode_metadata", "only works inside Meta");
  const actionCache = results ?? cas;
  const usesTls = [cas, actionCache, engine].some((endpoint) => endpoint?.tls);
  const caCertificates = usesTls ? section.pem("tls_ca_certs", ["CERTIFICATE"]) : undefined;
  return {
    cas,
    actionCache,
    engine,
    instanceName: section.instanceName(),
    caCertificates,
    authorities: usesTls && caCertificates === undefined ? defaultAuthorities(sources) : [],
    clientCertificate: usesTls ? section.pem("tls_client_cert", ["CERTIFICATE", "PRIVATE KEY"]) : undefined,
    headers: section.headers(),
    asksCapabilities: section.flag("capabilities", true),
    limits: section.limits(),
    pingsWhileIdle: section.flag("grpc_keepalive_while_idle", false),
  };
}

function defaultAuthorities({ env, root, cwd = root, warn }: SettingsSources): string[] {
  return readAuthorities(env, cwd, (message) => warn?.({ message }), ["GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"]);
}

class Section {
  constructor(
    private readonly sources: SettingsSources,
    private readonly name: string,
  ) {}

  /** It shows neither the value nor its line, which may hold a secret. */
  error(key: string, problem: string): UserError {
    const place = this.sources.config.entry(this.name, key)?.place;
    return new UserError(`the buckconfig value \`${this.name}.${key}\` ${problem}`, {
      place: place && { file: place.file, line: place.line },
      context: place ? undefined : ["it was set on the command line"],
    });
  }

  warnOfUnknownKeys(): void {
    for (const [key, { place }] of this.sources.config.section(this.name)) {
      if (KEYS.includes(key)) continue;
      this.sources.warn?.({
        message: `\`${this.name}.${key}\` has no effect`,
        place: place && { file: place.file, line: place.line },
        remedy: didYouMean(key, KEYS),
      });
    }
  }

  flag(key: string, fallback: boolean): boolean {
    const value = this.written(key)?.toLowerCase();
    if (value === undefined) return fallback;
    if (value !== "true" && value !== "false") throw this.error(key, "must be `true` or `false`");
    return value === "true";
  }

  endpoint(key: string): Endpoint | undefined {
    const text = this.expanded(key);
    if (text === undefined) return undefined;
    const tls = this.flag("tls", !text.startsWith("unix:"));
    const address = parseAddress(text, tls);
    if (typeof address === "string") throw this.error(key, address);
    if (address.tls && !tls) throw this.error(key, "starts with `grpcs://`, but `tls` is false");
    return { ...address, tls };
  }

  /** Of that key, or of the flag that overrides it. The scheme alone decides about TLS, as with Bazel. */
  url(key: string, given: string | undefined): Endpoint | undefined {
    if (given === undefined) return undefined;
    const isWritten = given === this.written(key);
    const url = isWritten ? this.expand(key, given) : given;
    const tls = !/^(grpc:\/\/|unix:)/i.test(url);
    const address = parseAddress(url, tls);
    if (typeof address !== "string") return { ...address, tls };
    throw isWritten ? this.error(key, address) : new UserError(`the URL of \`--${key.replace("_", "-")}\` ${address}`);
  }

  instanceName(): string {
    const name = this.expanded("instance_name") ?? "";
    const reserved = name.split("/").find((segment) => RESERVED_SEGMENTS.includes(segment));
    if (reserved) throw this.error("instance_name", `has the part \`${reserved}\`, which the API reserves`);
    return name;
  }

  pem(key: string, labels: readonly string[]): string | undefined {
    const path = this.expanded(key);
    if (path === undefined) return undefined;
    let text: string;
    try {
      text = readFileSync(resolve(this.sources.root, path), "utf8");
    } catch (error) {
      throw this.error(key, `names \`${path}\`, which cannot be read (${(error as NodeJS.ErrnoException).code})`);
    }
    const lacking = labels.find((label) => !text.includes(`${label}-----`));
    if (lacking) throw this.error(key, `names \`${path}\`, which holds no ${lacking.toLowerCase()} in PEM form`);
    return text;
  }

  headers(): [string, string][] {
    const key = "http_headers";
    // Variables are replaced after splitting, so that their values may hold commas.
    return splitList(this.written(key)).map((item, index) => {
      const colon = item.indexOf(":");
      const name = this.expand(key, item.slice(0, Math.max(colon, 0)).trim()).toLowerCase();
      if (!/^[a-z0-9_.-]+$/.test(name)) throw this.error(key, `must list \`Name: Value\`, unlike item ${index + 1}`);
      if (/^(grpc-.*|.*-bin|te|host|connection|content-type)$/.test(name)) {
        throw this.error(key, `sets \`${name}\`, which gRPC reserves`);
      }
      const value = this.expand(key, item.slice(colon + 1)).trim();
      if (!/^[ -~]*$/.test(value)) throw this.error(key, `gives \`${name}\` a value that is not printable ASCII`);
      return [name, value];
    });
  }

  limits(): RemoteSettings["limits"] {
    const limits = { ...LIMITS };
    for (const key of Object.keys(LIMITS) as (keyof typeof LIMITS)[]) {
      const text = this.written(key);
      if (text === undefined) continue;
      const least = MAY_BE_ZERO.includes(key) ? 0 : 1;
      if (!/^\d+$/.test(text) || Number(text) < least) throw this.error(key, `must be a whole number from ${least} up`);
      limits[key] = Math.min(Number(text), key.endsWith("_secs") ? MAX_SECONDS : MAX_NUMBER);
    }
    return limits;
  }

  private written(key: string): string | undefined {
    return this.sources.config.get(this.name, key) || undefined;
  }

  private expanded(key: string): string | undefined {
    const text = this.written(key);
    return text && this.expand(key, text);
  }

  private expand(key: string, text: string): string {
    return text.replace(/\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})/g, (_, bare?: string, braced = "") => {
      const name = bare ?? braced;
      const value = Object.hasOwn(this.sources.env, name) ? this.sources.env[name] : undefined;
      if (value === undefined) throw this.error(key, `uses the environment variable \`${name}\`, which is not set`);
      return value;
    });
  }
}

// Reads the address of a server, as `[buck2_re_client]` or a flag gives it.

interface Address {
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
function parseAddress(text: string, usesTls: boolean): Address | string {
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
