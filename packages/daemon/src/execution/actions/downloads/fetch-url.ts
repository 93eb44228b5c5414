// Fetches a URL into a file and checks it on the way. It is loaded only when a build downloads something.

import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { type IncomingHttpHeaders, STATUS_CODES } from "node:http";
import { unescape as unescapeUrl } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import type { SecureContext } from "node:tls";
import { fileURLToPath } from "node:url";
import { TransientUserError } from "@bk/diagnostics";
import { contextTrusting, readAuthorities } from "@bk/network/authorities.ts";
import { send } from "@bk/network/connection.ts";
import { basicAuthorization } from "@bk/network/download-source.ts";
import { isWorthRetrying, NetworkFailure } from "@bk/network/failure.ts";
import { type ProcessEnv, type ProxyServer, proxyFor } from "@bk/network/proxies.ts";
import { errorCode, explainFailure, removePath, statIfPresent } from "../../../files/disk.ts";
import type { Stopper } from "../../places/local/launcher.ts";
import type { DownloadJob } from "../../places/threads/messages.ts";
import type { JobListener } from "../../places/threads/pool.ts";
import { type Login, REGISTRY_ACCEPT, readNetrc, readToken, storedLogin, tokenUrl } from "./credentials.ts";

const RETRY_DELAYS_MS = [100, 500, 2000, 4000];
const MAX_RETRY_AFTER_SECONDS = 300;
/** The second comes from a proxy that may have changed the body, which the checksum would show. */
const SUCCESSES = new Set([200, 203]);
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const PROGRESS_INTERVAL_MS = 250;

type Listener = Pick<JobListener, "warn" | "received">;

interface Download {
  readonly body: AsyncIterable<Buffer>;
  readonly length: number | undefined;
}

/** All that a download takes from the client. The daemon's own environment plays no part. */
interface Client {
  readonly env: ProcessEnv;
  readonly logins: readonly Login[];
  readonly warn: Listener["warn"];
}

/** An answer that another attempt may not get. */
class Setback extends NetworkFailure {
  constructor(
    message: string,
    readonly retryAfterMs: number,
  ) {
    super(message);
  }
}

/** The first server wants a login, and says of what kind. */
class Challenge extends NetworkFailure {
  constructor(
    message: string,
    readonly header: string,
  ) {
    super(message, { isFinal: true });
  }
}

export async function download(
  job: DownloadJob,
  root: string,
  stopper: Stopper,
  { warn, received }: Listener,
): Promise<void> {
  const controller = new AbortController();
  stopper.onStop = () => controller.abort();
  if (stopper.stopped) controller.abort();
  const path = `${root}/${job.outputs[0]}`;
  const env = JSON.parse(job.inherited);
  const client = { env, logins: readNetrc(env, root), warn };
  for (let attempt = 0; ; attempt++) {
    const connections = new AbortController();
    try {
      const signal = AbortSignal.any([controller.signal, connections.signal]);
      return await save(job, await (job.isOciRegistry ? getFromRegistry : get)(job, client, signal), path, received);
    } catch (error) {
      connections.abort();
      removePath(path);
      if (stopper.stopped) return;
      if (error instanceof NetworkFailure && error.isFinal) throw refusal(job, error.message);
      const cause = describeSetback(error, job);
      if (cause === undefined) throw explainFailure(error, `write ${job.outputs[0]}`);
      if (attempt === RETRY_DELAYS_MS.length) throw refusal(job, `${cause} (${attempt + 1} attempts)`);
      const waitMs = Math.max(RETRY_DELAYS_MS[attempt], error instanceof Setback ? error.retryAfterMs : 0);
      warn(`${nameOf(job)}: ${cause}; trying again in ${waitMs} ms`);
      await delay(waitMs, undefined, { signal: controller.signal });
    }
  }
}

async function get(job: DownloadJob, { env, logins, warn }: Client, signal: AbortSignal): Promise<Download> {
  if (job.allowsFile && job.url.startsWith("file:")) return openFile(job, signal);
  const { connectTimeoutMs, readTimeoutMs } = job;
  const trust = (): SecureContext => contextTrusting(readAuthorities(env, job.cwd, warn));
  const first = parseUrl(job, job.url);
  let url = first;
  for (let redirects = 0; ; redirects++) {
    const own = job.proxies?.find(({ protocol, except }) => protocol === url.protocol && !except.test(url.hostname));
    const options = { proxy: own?.server ?? proxyFor(url, env), connectTimeoutMs, readTimeoutMs, signal, trust };
    const sent = {
      "user-agent": "bk",
      accept: "*/*",
      ...credentials(url, first, logins),
      ...(url.origin === first.origin && job.headers),
    };
    const { statusCode, headers, body } = await send(url, { method: "GET", headers: sent }, options);
    // A body that is dropped unread reports that as an error.
    body.on("error", () => {});
    if (SUCCESSES.has(statusCode)) return { body, length: Number(headers["content-length"]) || undefined };
    body.destroy();
    if (!REDIRECTS.has(statusCode) || typeof headers.location !== "string") {
      const failure = failureOf(statusCode, headers, options.proxy);
      const isChallenge = statusCode === 401 && url.origin === first.origin;
      throw isChallenge ? new Challenge(failure.message, `${headers["www-authenticate"]}`) : failure;
    }
    if (redirects === job.maxRedirects) throw refusal(job, `there were more than ${redirects} redirects`);
    url = parseUrl(job, headers.location, url);
  }
}

/** As with any header, a token does not follow a redirect to the server that stores the blobs. */
async function getFromRegistry(job: DownloadJob, client: Client, signal: AbortSignal): Promise<Download> {
  const url = parseUrl(job, job.url);
  const ask = (address: string, authorization: string | undefined): Promise<Download> => {
    const headers = { accept: REGISTRY_ACCEPT, ...(authorization && { authorization }) };
    return get({ ...job, url: address, headers }, { ...client, logins: [] }, signal);
  };
  const answer = await ask(job.url, undefined).catch((error: unknown) => {
    if (error instanceof Challenge) return error;
    throw error;
  });
  if (!(answer instanceof Challenge)) return answer;
  // The `default` of .netrc is not meant for a registry, which would refuse it even for a public image.
  const named = client.logins.filter(({ machine }) => machine !== undefined);
  const login = storedLogin(url, client.env, job.cwd) ?? credentials(url, url, named).authorization;
  const realm = tokenUrl(answer.header, url);
  try {
    return await ask(job.url, realm ? await readToken((await ask(realm.href, login)).body) : login);
  } catch (error) {
    if (!(error instanceof Challenge)) throw error;
    const cause = login
      ? "it refuses your login, or has no such image"
      : "it needs `docker login` without a credential helper, or an entry in .netrc, or it has no such image";
    throw new NetworkFailure(`${error.message}: ${cause}`, { isFinal: true });
  }
}

function failureOf(status: number, headers: IncomingHttpHeaders, proxy: ProxyServer | undefined): NetworkFailure {
  const cause =
    `${proxy ? `${proxy.name} or ` : ""}the server answered ${status} ${STATUS_CODES[status] ?? ""}`.trimEnd();
  if (!isWorthRetrying(status)) return new NetworkFailure(cause, { isFinal: true });
  const seconds = retryAfterSeconds(headers);
  if (seconds <= MAX_RETRY_AFTER_SECONDS) return new Setback(cause, seconds * 1000);
  const refused = `it asks for a wait of ${seconds} s, and bk waits at most ${MAX_RETRY_AFTER_SECONDS} s`;
  return new NetworkFailure(`${cause}; ${refused}`, { isFinal: true });
}

/** The header has seconds, or a date by the server's clock. */
function retryAfterSeconds({ "retry-after": value = "", date = "" }: IncomingHttpHeaders): number {
  if (/^\s*\d+\s*$/.test(value)) return Number(value);
  // The oldest of the three forms of a date names no zone.
  const parse = (text: string): number => Date.parse(`${text}`.replace(/( GMT)?\s*$/, " GMT"));
  return Math.ceil((parse(value) - (parse(date) || Date.now())) / 1000) || 0;
}

function openFile(job: DownloadJob, signal: AbortSignal): Download {
  const path = fileURLToPath(job.url);
  const stats = statIfPresent(path);
  if (!stats?.isFile()) throw refusal(job, "there is no such file");
  return { body: createReadStream(path, { signal }).on("error", () => {}), length: stats.size };
}

function parseUrl(job: DownloadJob, text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw refusal(job, `${base ? "it redirects to what" : "it"} is not an http or https URL`);
}

/** For a request to `url`, to which a request to `first` has led. */
function credentials(url: URL, first: URL, logins: readonly Login[]): { authorization?: string } {
  const isFirstOrigin = url.origin === first.origin;
  const { username, password } = isFirstOrigin && !url.username ? first : url;
  if (password !== "") return basicAuthorization(unescapeUrl(`${username}:${password}`));
  const user = unescapeUrl(username);
  const usable = user === "" ? logins : logins.filter(({ login = user }) => login === user);
  // An entry names no port or scheme, so it must not follow a redirect to another port, or from https to http.
  const isNewHost = url.hostname !== first.hostname && (url.protocol === "https:" || first.protocol === "http:");
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const own = isFirstOrigin || isNewHost ? usable.find(({ machine }) => machine === host) : undefined;
  const entry = own ?? (isFirstOrigin ? usable.find(({ machine }) => machine === undefined) : undefined);
  return entry || user !== "" ? basicAuthorization(`${entry?.login ?? user}:${entry?.password ?? ""}`) : {};
}

async function save(
  job: DownloadJob,
  { body, length }: Download,
  path: string,
  received: Listener["received"],
): Promise<void> {
  const wrongSize = (found: number | string): Error =>
    refusal(job, `it has ${found} bytes, but the rule expects ${job.sizeBytes}`);
  const limit = job.sizeBytes ?? Infinity;
  if (length !== undefined && length > limit) throw wrongSize(length);
  const checks = (["sha1", "sha256", "sha512"] as const)
    .filter((name) => job[name] !== undefined)
    .map((name) => ({ name, hasher: createHash(name) }));
  let size = 0;
  let reportedAt = -Infinity;
  async function* checked(): AsyncIterable<Buffer> {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > limit) throw wrongSize(`at least ${size}`);
      for (const { hasher } of checks) hasher.update(chunk);
      if (performance.now() - reportedAt >= PROGRESS_INTERVAL_MS) {
        reportedAt = performance.now();
        received(size, length ?? job.sizeBytes);
      }
      yield chunk;
    }
  }
  await pipeline(checked, createWriteStream(path, { mode: job.executable ? 0o755 : 0o644 }));
  for (const { name, hasher } of checks) {
    const found = hasher.digest("hex");
    if (found !== job[name]) throw refusal(job, `its ${name} is ${found}, but the rule expects ${job[name]}`);
  }
  if (job.sizeBytes !== undefined && size < job.sizeBytes) throw wrongSize(size);
}

/** Undefined for what retrying cannot cure: a verdict on the download, or a failure of the disk. */
function describeSetback(error: unknown, job: DownloadJob): string | undefined {
  if (error instanceof TransientUserError || !(error instanceof Error)) return undefined;
  if ("syscall" in error && (error.syscall === "open" || errorCode(error) === "ENOSPC")) return undefined;
  if (errorCode(error)?.endsWith("_TIMEOUT")) return `timed out after ${job.readTimeoutMs} ms without data`;
  // The system's message names the host.
  if (job.label && !(error instanceof NetworkFailure)) return errorCode(error) ?? error.name;
  return error.message || errorCode(error);
}

function refusal(job: DownloadJob, cause: string): TransientUserError {
  return new TransientUserError(`cannot download ${nameOf(job)}: ${cause}`);
}

/** Without the parts that may hold a secret. */
function nameOf({ url, label }: DownloadJob): string {
  return label ?? url.replace(/[?#].*/s, "?…").replace(/^(\w+:\/\/)?[^/]*@/, "$1");
}
