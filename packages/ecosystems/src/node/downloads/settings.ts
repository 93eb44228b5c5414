// npm's settings for a project. npm never prints a credential, so its files are read too.

import { execFile } from "node:child_process";
import { join, resolve } from "node:path";
import type { DownloadContext } from "../../hooks.ts";
import { expand, parseNpmrc, type Setting, settingsInVariables } from "../npmrc.ts";

export type NpmSettings = ReadonlyMap<string, string>;

/** The other flags keep npm off the network, and from writing a log. */
const LIST_SETTINGS = ["config", "list", "--json", "--workspaces=false", "--no-update-notifier", "--logs-max=0"];
const NPM_TIMEOUT_MS = 60_000;

/** npm takes a while to start, and `asksNpm = false` misses only its defaults and the machine's own file. */
export async function readNpmSettings(
  directory: string,
  context: DownloadContext,
  asksNpm: boolean,
): Promise<NpmSettings> {
  const { env } = context;
  const answered = new Map(asksNpm ? await askNpm(directory, env) : []);
  const settings = new Map<string, string>();
  const addBelow = (layer: Iterable<Setting>): void => {
    for (const [key, value] of new Map(layer)) if (!settings.has(key)) settings.set(key, value);
  };
  const addWritten = (layer: Setting[]): void => addBelow(layer.map((each) => expand(each, (name) => env[name])));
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
function askNpm(cwd: string, env: DownloadContext["env"]): Promise<Setting[]> {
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
