// npm's settings for a project. npm never prints a credential, so its files are read too. No error quotes them.

import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { explainFailure, isAbsence } from "../../../files/disk.ts";

export type NpmSettings = ReadonlyMap<string, string>;

type Environment = Readonly<Record<string, string | undefined>>;
type Setting = readonly [key: string, value: string];

/** The other flags keep npm off the network, and from writing a log. */
const LIST_SETTINGS = ["config", "list", "--json", "--workspaces=false", "--no-update-notifier", "--logs-max=0"];
const NPM_TIMEOUT_MS = 60_000;
/** A key, and a value that is quoted or ends at a comment. */
const LINE = /^\s*["']?([^\s=;#"']+)["']?[ \t]*=[ \t]*(?:"(.*)"|'(.*)'|((?:\\.|[^;#\r\n])*))/gm;

/** npm takes a while to start, and `asksNpm = false` misses only its defaults and the machine's own file. */
export async function readNpmSettings(directory: string, env: Environment, asksNpm: boolean): Promise<NpmSettings> {
  const answered = new Map(asksNpm ? await askNpm(directory, env) : []);
  const settings = new Map<string, string>();
  const addBelow = (layer: Iterable<Setting>): void => {
    for (const [key, value] of new Map(layer)) if (!settings.has(key)) settings.set(key, value);
  };
  const addFile = (path: string | undefined): void => {
    if (path)
      addBelow(
        readNpmrc(
          resolve(
            directory,
            path.replace(/^~(?=\/)/, () => env.HOME ?? "~"),
          ),
          env,
        ),
      );
  };
  addBelow(fromVariables(env));
  addFile(join(directory, ".npmrc"));
  addFile(settings.get("userconfig") ?? answered.get("userconfig") ?? "~/.npmrc");
  addFile(settings.get("globalconfig") ?? answered.get("globalconfig"));
  addBelow(answered);
  return settings;
}

/** Nothing if npm is missing or fails: a lock with URLs needs none. */
function askNpm(cwd: string, env: Environment): Promise<Setting[]> {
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

function fromVariables(env: Environment): Setting[] {
  return Object.entries(env).flatMap(([name, value]) => {
    const key = /^npm_config_(.+)/i.exec(name)?.[1];
    if (!key || !value) return [];
    return [[key.startsWith("//") ? key : key.replace(/(?!^)_/g, "-").toLowerCase(), expand(value, env)]];
  });
}

function readNpmrc(path: string, env: Environment): Setting[] {
  let text: string;
  try {
    text = readFileSync(path, "utf8");
  } catch (error) {
    if (isAbsence(error)) return [];
    throw explainFailure(error, `read ${path}`);
  }
  // Keys below a section's heading are no settings.
  return [...text.split(/^\[.*\]\s*$/m)[0].matchAll(LINE)].map(([, key, double, single, plain]) => [
    expand(key, env),
    expand(double ?? single ?? plain.trim().replace(/\\([\\;#])/g, "$1"), env),
  ]);
}

/** An unset `${NAME}` stays as it is, and an unset `${NAME?}` is empty. */
function expand(text: string, env: Environment): string {
  return text.replace(/\$\{([^${}?]+)(\?)?\}/g, (whole, name, isOptional) => env[name] ?? (isOptional ? "" : whole));
}
