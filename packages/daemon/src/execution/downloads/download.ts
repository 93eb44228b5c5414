// Fetches a URL into a file and checks it on the way. It is loaded only when a build downloads something.

import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { STATUS_CODES } from "node:http";
import { unescape as unescapeUrl } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { TransientUserError } from "@bk/diagnostics";
import { type Dispatcher, EnvHttpProxyAgent, ProxyAgent, request } from "undici";
import { errorCode, explainFailure, removePath, statIfPresent } from "../../files/disk.ts";
import type { Stopper } from "../local/stopper.ts";
import type { DownloadJob } from "../threads/messages.ts";
import type { JobListener } from "../threads/pool.ts";
import { basicAuthorization } from "./authorization.ts";
import { type Login, readNetrc } from "./netrc.ts";

const RETRY_DELAYS_MS = [100, 500, 2000, 4000];
const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const PROGRESS_INTERVAL_MS = 250;

type Listener = Pick<JobListener, "warn" | "received">;

interface Download {
  readonly body: AsyncIterable<Buffer>;
  readonly length: number | undefined;
}

/** Chooses the way to a URL. */
interface Routes {
  to(url: URL): Dispatcher;
  destroy(): Promise<unknown>;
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
  const routes = createRoutes(job, env);
  try {
    for (let attempt = 0; ; attempt++) {
      try {
        return await save(job, await get(job, logins, routes, controller.signal), path, received);
      } catch (error) {
        removePath(path);
        if (stopper.stopped) return;
        const cause = describeSetback(error, job);
        if (cause === undefined) throw explainFailure(error, `write ${job.outputs[0]}`);
        if (attempt === RETRY_DELAYS_MS.length) throw refusal(job, `${cause} (${attempt + 1} attempts)`);
        warn(`${nameOf(job)}: ${cause}; trying again in ${RETRY_DELAYS_MS[attempt]} ms`);
        await delay(RETRY_DELAYS_MS[attempt], undefined, { signal: controller.signal });
      }
    }
  } finally {
    await routes.destroy();
  }
}

/** Every setting is given, so that the daemon's own environment plays no part. */
function createRoutes(job: DownloadJob, env: Record<string, string | undefined>): Routes {
  const variable = (name: string): string => env[name] || env[name.toUpperCase()] || "";
  const proxy = (name: string): string => {
    const value = variable(name) || variable("all_proxy");
    const url = value === "" || value.includes("://") ? value : `http://${value}`;
    if (url !== "" && !URL.canParse(url)) throw refusal(job, `the value of ${name.toUpperCase()} is not a URL`);
    return url;
  };
  const timeouts = {
    connectTimeout: job.connectTimeoutMs,
    headersTimeout: job.readTimeoutMs,
    bodyTimeout: job.readTimeoutMs,
  };
  const usual = new EnvHttpProxyAgent({
    httpProxy: proxy("http_proxy"),
    httpsProxy: proxy("https_proxy"),
    noProxy: variable("no_proxy"),
    ...timeouts,
  });
  const own = (job.proxies ?? []).map((each) => ({
    ...each,
    agent: new ProxyAgent({ uri: each.url, token: each.authorization, ...timeouts }),
  }));
  return {
    to: (url) =>
      own.find(({ protocol, except }) => protocol === url.protocol && !except.test(url.hostname))?.agent ?? usual,
    destroy: () => Promise.all([usual, ...own.map(({ agent }) => agent)].map((agent) => agent.destroy())),
  };
}

async function get(job: DownloadJob, logins: readonly Login[], routes: Routes, signal: AbortSignal): Promise<Download> {
  if (job.allowsFile && job.url.startsWith("file:")) return openFile(job);
  const first = parseUrl(job, job.url);
  let url = first;
  for (let redirects = 0; ; redirects++) {
    const headers = {
      "user-agent": "bk",
      ...credentials(url, first, logins),
      ...(url.origin === first.origin && job.headers),
    };
    const { statusCode, body, ...response } = await request(url, { dispatcher: routes.to(url), signal, headers });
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

function openFile(job: DownloadJob): Download {
  const path = fileURLToPath(job.url);
  const stats = statIfPresent(path);
  if (!stats?.isFile()) throw refusal(job, "there is no such file");
  return { body: createReadStream(path), length: stats.size };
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
  // The system's message names the host.
  if (job.label && !(error instanceof Setback)) return errorCode(error) ?? error.name;
  return error.message || errorCode(error);
}

function refusal(job: DownloadJob, cause: string): TransientUserError {
  return new TransientUserError(`cannot download ${nameOf(job)}: ${cause}`);
}

/** Without the parts that may hold a secret. */
function nameOf({ url, label }: DownloadJob): string {
  return label ?? url.replace(/[?#].*/s, "?…").replace(/^(\w+:\/\/)?[^/]*@/, "$1");
}
