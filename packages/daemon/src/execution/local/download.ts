// Fetches a URL into a file and checks it on the way. It is loaded only when a build downloads something.

import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { STATUS_CODES } from "node:http";
import { unescape as unescapeUrl } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import { TransientUserError } from "@bk/diagnostics";
import { type Dispatcher, EnvHttpProxyAgent, request } from "undici";
import { errorCode, explainFailure, removePath } from "../../files/disk.ts";
import type { DownloadJob } from "../threads/messages.ts";
import type { JobListener } from "../threads/pool.ts";
import { type Login, readNetrc } from "./netrc.ts";
import type { Stopper } from "./stopper.ts";

const RETRY_DELAYS_MS = [100, 500, 2000, 4000];
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const PROGRESS_INTERVAL_MS = 250;

type Listener = Pick<JobListener, "warn" | "received">;

interface Download {
  readonly body: AsyncIterable<Buffer>;
  readonly length: number | undefined;
}

/** A failure that another attempt may not meet. */
class Setback extends Error {}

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
  const logins = readNetrc(env, root);
  const dispatcher = createDispatcher(job, env);
  try {
    for (let attempt = 0; ; attempt++) {
      try {
        return await save(job, await get(job, logins, dispatcher, controller.signal), path, received);
      } catch (error) {
        removePath(path);
        if (stopper.stopped) return;
        const cause = describeSetback(error, job);
        if (cause === undefined) throw explainFailure(error, `write ${job.outputs[0]}`);
        if (attempt === RETRY_DELAYS_MS.length) throw refusal(job, `${cause} (${attempt + 1} attempts)`);
        warn(`${publicUrl(job.url)}: ${cause}; trying again in ${RETRY_DELAYS_MS[attempt]} ms`);
        await delay(RETRY_DELAYS_MS[attempt], undefined, { signal: controller.signal });
      }
    }
  } finally {
    await dispatcher.destroy();
  }
}

/** Every setting is given, so that the daemon's own environment plays no part. */
function createDispatcher(job: DownloadJob, env: Record<string, string | undefined>): Dispatcher {
  const variable = (name: string): string => env[name] || env[name.toUpperCase()] || "";
  const proxy = (name: string): string => {
    const value = variable(name) || variable("all_proxy");
    const url = value === "" || value.includes("://") ? value : `http://${value}`;
    if (url !== "" && !URL.canParse(url)) throw refusal(job, `the value of ${name.toUpperCase()} is not a URL`);
    return url;
  };
  return new EnvHttpProxyAgent({
    httpProxy: proxy("http_proxy"),
    httpsProxy: proxy("https_proxy"),
    noProxy: variable("no_proxy"),
    connectTimeout: job.connectTimeoutMs,
    headersTimeout: job.readTimeoutMs,
    bodyTimeout: job.readTimeoutMs,
  });
}

async function get(
  job: DownloadJob,
  logins: readonly Login[],
  dispatcher: Dispatcher,
  signal: AbortSignal,
): Promise<Download> {
  const first = parseUrl(job, job.url);
  let url = first;
  for (let redirects = 0; ; redirects++) {
    const headers = { "user-agent": "bk", ...credentials(url, first, logins) };
    const { statusCode, body, ...response } = await request(url, { dispatcher, signal, headers });
    if (statusCode === 200) return { body, length: Number(response.headers["content-length"]) || job.sizeBytes };
    await body.dump();
    const { location } = response.headers;
    if (!REDIRECTS.has(statusCode) || typeof location !== "string") {
      const cause = `the server answered ${statusCode} ${STATUS_CODES[statusCode] ?? ""}`.trimEnd();
      throw statusCode >= 500 || statusCode === 408 || statusCode === 429 ? new Setback(cause) : refusal(job, cause);
    }
    if (redirects === job.maxRedirects) throw refusal(job, `there were more than ${redirects} redirects`);
    url = parseUrl(job, location, url);
  }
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

function basicAuthorization(pair: string): { authorization: string } {
  return { authorization: `Basic ${Buffer.from(pair).toString("base64")}` };
}

async function save(
  job: DownloadJob,
  { body, length }: Download,
  path: string,
  received: Listener["received"],
): Promise<void> {
  const checks = (["sha1", "sha256", "sha512"] as const)
    .filter((name) => job[name] !== undefined)
    .map((name) => ({ name, hasher: createHash(name) }));
  let size = 0;
  let reportedAt = -Infinity;
  async function* checked(): AsyncIterable<Buffer> {
    for await (const chunk of body) {
      size += chunk.length;
      for (const { hasher } of checks) hasher.update(chunk);
      if (performance.now() - reportedAt >= PROGRESS_INTERVAL_MS) {
        reportedAt = performance.now();
        received(size, length);
      }
      yield chunk;
    }
  }
  await pipeline(checked, createWriteStream(path, { mode: job.executable ? 0o755 : 0o644 }));
  for (const { name, hasher } of checks) {
    const found = hasher.digest("hex");
    if (found !== job[name]) throw refusal(job, `its ${name} is ${found}, but the rule expects ${job[name]}`);
  }
  if (job.sizeBytes !== undefined && size !== job.sizeBytes) {
    throw refusal(job, `it has ${size} bytes, but the rule expects ${job.sizeBytes}`);
  }
}

/** Undefined for what retrying cannot cure: a verdict on the download, or a failure of the disk. */
function describeSetback(error: unknown, job: DownloadJob): string | undefined {
  if (error instanceof TransientUserError || !(error instanceof Error)) return undefined;
  if ("syscall" in error && (error.syscall === "open" || errorCode(error) === "ENOSPC")) return undefined;
  if (errorCode(error) === "UND_ERR_CONNECT_TIMEOUT") return `timed out after ${job.connectTimeoutMs} ms connecting`;
  if (errorCode(error)?.endsWith("_TIMEOUT")) return `timed out after ${job.readTimeoutMs} ms without data`;
  return error.message || errorCode(error);
}

function refusal(job: DownloadJob, cause: string): TransientUserError {
  return new TransientUserError(`cannot download ${publicUrl(job.url)}: ${cause}`);
}

/** Without the parts that may hold a secret. */
function publicUrl(url: string): string {
  return url.replace(/[?#].*/s, "?…").replace(/^(\w+:\/\/)?[^/]*@/, "$1");
}
