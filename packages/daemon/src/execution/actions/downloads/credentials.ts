// How a download proves who is asking: by a password from `.netrc`, or by a container registry's token.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { basicAuthorization } from "@bk/network/download-source.ts";
import { NetworkFailure } from "@bk/network/failure.ts";
import type { ProcessEnv } from "@bk/network/proxies.ts";
import { explainFailure, isAbsence, unlessAbsent } from "../../../files/disk.ts";

export interface Login {
  /** Absent for the `default` entry. */
  readonly machine?: string;
  login?: string;
  password?: string;
}

/** A macro, which ends at an empty line; a comment; a quoted word; a plain word. */
const TOKEN = /macdef[ \t].*(?:\r?\n.+)*|#.*|"(?:[^"\\]|\\.)*"|\S+/y;
const VALUE = /"(?:[^"\\]|\\.)*"|\S+/y;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

export function readNetrc({ NETRC, HOME }: Readonly<Record<string, string | undefined>>, root: string): Login[] {
  if (!NETRC && !HOME) return [];
  const path = resolve(root, NETRC || `${HOME}/.netrc`);
  try {
    // Leniently: other tools share the file, and a comment in another encoding must not stop every download.
    return parseNetrc(readFileSync(path, "utf8"), path);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw explainFailure(error, `read ${path}`);
  }
}

/** Its errors quote nothing from the file. */
export function parseNetrc(text: string, path: string): Login[] {
  const logins: Login[] = [];
  let offset = 0;
  const next = (pattern: RegExp): string | undefined => {
    while (/\s/.test(text.charAt(offset))) offset++;
    pattern.lastIndex = offset;
    const word = pattern.exec(text)?.[0];
    offset += word?.length ?? 0;
    return word;
  };
  const readValue = (keyword: string): string => {
    const start = offset;
    const word = next(VALUE);
    if (word !== undefined && word[0] !== '"') return word;
    if (word !== undefined && word.length > 1 && word.endsWith('"'))
      return word.slice(1, -1).replace(/\\(.)/g, (_, letter) => ESCAPES[letter] ?? letter);
    const line = text.slice(0, start).split("\n").length;
    throw new TransientUserError(`${path}:${line}: \`${keyword}\` has no value, or its quote is not closed`);
  };
  for (let word = next(TOKEN); word !== undefined; word = next(TOKEN)) {
    const keyword = word.toLowerCase();
    if (keyword === "machine") logins.push({ machine: readValue(keyword).toLowerCase() });
    else if (keyword === "default") logins.push({});
    else if (keyword === "account") readValue(keyword);
    else if (keyword === "login" || keyword === "password")
      Object.assign(logins.at(-1) ?? {}, { [keyword]: readValue(keyword) });
  }
  return logins;
}

// How a container registry lets a client in: by a token from the server that it names, or by a password.

/** A registry answers 404 for a manifest whose type the client has not listed. */
export const REGISTRY_ACCEPT = [
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "*/*",
].join(", ");

const MAX_TOKEN_BYTES = 1024 * 1024;
const DOCKER_HUB = /^(registry-1\.|index\.)?docker\.io$/;

/** The `Authorization` that `docker login` has stored for a registry. */
export function storedLogin(url: URL, { DOCKER_CONFIG, HOME }: ProcessEnv, cwd: string): string | undefined {
  if (!DOCKER_CONFIG && !HOME) return undefined;
  const path = resolve(cwd, DOCKER_CONFIG || join(HOME ?? "", ".docker"), "config.json");
  let auths: Record<string, { auth?: string; username?: string; password?: string } | null>;
  try {
    auths = JSON.parse(unlessAbsent(() => readFileSync(path, "utf8"))?.trim() || "{}").auths ?? {};
  } catch {
    // The parser's message would quote the file.
    throw new TransientUserError(`${path} cannot be read as JSON`);
  }
  const hostOf = (name: string): string => name.replace(/^https?:\/\/|\/.*/g, "").replace(DOCKER_HUB, "docker.io");
  for (const [name, entry] of Object.entries(auths)) {
    if (hostOf(name) !== hostOf(url.host)) continue;
    // `base64` breaks a long line, and Docker takes that.
    if (entry?.auth) return `Basic ${`${entry.auth}`.replace(/\s/g, "")}`;
    if (entry?.username) return basicAuthorization(`${entry.username}:${entry.password ?? ""}`).authorization;
  }
  return undefined;
}

/** Where to get a token, if the `WWW-Authenticate` of the answer to `url` asks for one. */
export function tokenUrl(challenge: string, url: URL): URL | undefined {
  const [, parameters] = /(?:^|,)\s*Bearer\s(.*)/is.exec(challenge) ?? [];
  if (parameters === undefined) return undefined;
  const given = new Map<string, string>();
  for (const [, name, quoted, plain] of parameters.matchAll(/(\w+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*))/g))
    if (!given.has(name.toLowerCase())) given.set(name.toLowerCase(), quoted?.replace(/\\(.)/g, "$1") ?? plain);
  const written = given.get("realm") ?? "";
  const realm = URL.canParse(written) ? new URL(written) : undefined;
  // The password goes there.
  if (realm?.protocol !== "https:" && realm?.protocol !== url.protocol)
    throw new NetworkFailure("the registry names no https server for its tokens", { isFinal: true });
  const repository = /^\/v2\/(.*)\/(?:manifests|blobs)\//.exec(url.pathname)?.[1];
  const service = given.get("service");
  if (service) realm.searchParams.set("service", service);
  for (const scope of (given.get("scope") ?? `repository:${repository}:pull`).split(" "))
    realm.searchParams.append("scope", scope);
  return realm;
}

/** The `Authorization` in a token server's answer. */
export async function readToken(body: AsyncIterable<Buffer>): Promise<string> {
  const none = new NetworkFailure("the registry's token server gave no token", { isFinal: true });
  let text = "";
  for await (const chunk of body) {
    text += chunk;
    if (text.length > MAX_TOKEN_BYTES) throw none;
  }
  try {
    const { token, access_token: other } = JSON.parse(text);
    if (/^[!-~]+$/.test(token || other || "")) return `Bearer ${token || other}`;
  } catch {}
  throw none;
}
