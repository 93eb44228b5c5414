// Where a package of an npm lock file is downloaded from, and with which credentials, by npm's rules.

import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { TransientUserError } from "@bk/diagnostics";
import { basicAuthorization, type DownloadSource } from "@bk/network/download-source.ts";
import type { DownloadContext, PackageDownloads, RegistryPackage } from "../hooks.ts";
import { expand, type NpmSetting, parseNpmrc, settingsInVariables } from "./npmrc.ts";

/** In a lock file, it stands for whichever registry is configured. */
const PUBLIC_HOST = "registry.npmjs.org";

/** Each command reads npm's settings once, however many packages it downloads. */
const settingsOfCommand = new WeakMap<object, Map<string, Promise<NpmSettings>>>();

/** `resolved` is the lock's, or empty. */
export async function npmSources(
  { name, version, directory, registry: given }: RegistryPackage,
  resolved: string,
  context: DownloadContext,
): Promise<PackageDownloads> {
  const folder = resolve(context.root, directory);
  const isLocal = resolved.startsWith("file:");
  const settings = isLocal ? new Map() : await settingsFor(context, folder, given === undefined);
  const path = `/${name}/-/${name.split("/").at(-1)}-${version}.tgz`;
  const scoped = settings.get(`${name.split("/")[0]}:registry`);
  const usual = given ?? settings.get("registry");
  const source = (url: string, registry = scoped ?? usual): DownloadSource => ({
    url,
    headers: authorization(settings, url, registry),
    // The path of a registry's URL may hold a token too.
    label: url === resolved || registry === given ? undefined : `${name}@${version} from ${hostOf(url)}`,
  });
  const inEach = (registries: readonly (string | undefined)[], path: string): DownloadSource[] =>
    [...new Set(registries)].flatMap((each) => (each ? source(each.replace(/\/+$/, "") + path, each) : []));

  const registries = given ? [given, scoped] : [scoped ?? usual];
  const locate = (): DownloadSource[] => {
    if (isLocal)
      return [{ url: pathToFileURL(resolve(folder, resolved.slice("file:".length))).href, allowsFile: true }];
    if (resolved === "") return inEach(registries, path);
    if (given) return [...(resolved.endsWith(path) ? inEach([given], path) : []), source(resolved)];
    if (!usual || !isReplaced(settings, resolved)) return [source(resolved)];
    return inEach([scoped, usual], resolved.endsWith(path) ? path : new URL(resolved).pathname);
  };
  const tarballs = locate().filter(({ url }, index, all) => all.findIndex((each) => each.url === url) === index);
  if (tarballs.length === 0) {
    throw new TransientUserError(
      `${name}@${version} has no \`resolved\` URL, and \`npm config list\` gives no registry`,
      {
        remedy: "put a working npm on PATH, or set `[npm] registry` in .buckconfig",
      },
    );
  }
  return {
    archives: tarballs,
    isRelease: resolved === "" || (!isLocal && resolved.endsWith(path)),
    pages: resolved === "" ? inEach(registries, `/${name.replace("/", "%2f")}`) : [],
    inPage(page, json) {
      const url = tarballIn(json, version);
      if (url === undefined) throw new TransientUserError(`${hostOf(page.url)} does not list ${name}@${version}`);
      return source(url, page.url);
    },
  };
}

function settingsFor(context: DownloadContext, folder: string, asksNpm: boolean): Promise<NpmSettings> {
  const known = settingsOfCommand.get(context.command) ?? new Map<string, Promise<NpmSettings>>();
  const key = `${asksNpm} ${folder}`;
  const settings = known.get(key) ?? readNpmSettings(folder, context, asksNpm);
  settingsOfCommand.set(context.command, known.set(key, settings));
  return settings;
}

function isReplaced(settings: NpmSettings, url: string): boolean {
  const host = settings.get("replace-registry-host") ?? "npmjs";
  return URL.canParse(url) && (host === "always" || new URL(url).hostname === (host === "npmjs" ? PUBLIC_HOST : host));
}

/** The credentials with the longest `//HOST/PATH` that the URL starts with, or else the registry's on its own host. */
function authorization(settings: NpmSettings, url: string, registry?: string): Record<string, string> {
  if (!URL.canParse(url)) return {};
  const { host, pathname } = new URL(url);
  for (let place = `//${host}${pathname}`; place !== "//"; place = place.replace(/([^/]+|\/)$/, "")) {
    const [token, pair, user, password] = ["_authToken", "_auth", "username", "_password"].map((key) =>
      settings.get(`${place}:${key}`),
    );
    if (token) return { authorization: `Bearer ${token}` };
    if (pair) return { authorization: `Basic ${pair}` };
    if (user && password) return basicAuthorization(`${user}:${Buffer.from(password, "base64")}`);
  }
  return registry && hostOf(registry) === host ? authorization(settings, `${registry}/`) : {};
}

function tarballIn(json: string, version: string): string | undefined {
  try {
    const { tarball } = JSON.parse(json).versions[version].dist;
    return typeof tarball === "string" ? tarball : undefined;
  } catch {
    return undefined;
  }
}

function hostOf(url: string): string {
  return URL.canParse(url) ? new URL(url).host : "npm's registry";
}

// npm's settings for a project. npm never prints a credential, so its files are read too.

export type NpmSettings = ReadonlyMap<string, string>;

/** The other flags keep npm off the network, and from writing a log. */
const LIST_SETTINGS = ["config", "list", "--json", "--workspaces=false", "--no-update-notifier", "--logs-max=0"];
const NPM_TIMEOUT_MS = 60_000;

/** npm takes a while to start, and `asksNpm = false` misses only its defaults and the machine's own file. */
async function readNpmSettings(directory: string, context: DownloadContext, asksNpm: boolean): Promise<NpmSettings> {
  const { env } = context;
  const answered = new Map(asksNpm ? await askNpm(directory, env) : []);
  const settings = new Map<string, string>();
  const addBelow = (layer: Iterable<NpmSetting>): void => {
    for (const [key, value] of new Map(layer)) if (!settings.has(key)) settings.set(key, value);
  };
  const addWritten = (layer: NpmSetting[]): void => addBelow(layer.map((each) => expand(each, (name) => env[name])));
  const addFile = (written: string | undefined): void => {
    const path = written?.replace(/^~(?=\/)/, () => env.HOME ?? "~");
    if (path) addWritten(parseNpmrc(`${context.readFile(resolve(directory, path)) ?? ""}`));
  };
  addWritten(settingsInVariables(env, "npm_config_"));
  addFile(join(directory, ".npmrc"));
  addFile(settings.get("userconfig") ?? answered.get("userconfig") ?? "~/.npmrc");
  addFile(settings.get("globalconfig") ?? answered.get("globalconfig"));
  addBelow(answered);
  return settings;
}

/** Nothing if npm is missing or fails: a lock with URLs needs none. */
function askNpm(cwd: string, env: DownloadContext["env"]): Promise<NpmSetting[]> {
  return new Promise((resolve) => {
    execFile("npm", LIST_SETTINGS, { cwd, env, timeout: NPM_TIMEOUT_MS }, (error, stdout) => {
      try {
        const all = error ? [] : Object.entries(JSON.parse(stdout));
        resolve(all.flatMap(([key, value]) => (typeof value === "string" ? [[key, value] as const] : [])));
      } catch {
        resolve([]);
      }
    });
  });
}
