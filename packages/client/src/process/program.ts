// Checks the program of `bk run`, and starts it as a child where bk has to stay: for `--watch`, and under `node bin/bk`.

import { type ChildProcess, spawn } from "node:child_process";
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
  statSync,
} from "node:fs";
import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";

const MAX_SHEBANG_BYTES = 256;

export function spawnProgram({ argv, cwd, env }: ProgramToRun, { detached }: { detached: boolean }): ChildProcess {
  const ignored = bkStart.ignoredSignals.map((signal) => signal.slice("SIG".length)).join(" ");
  // Node gives its children the default for every signal.
  const [name, ...args] = ignored ? ["/bin/sh", "-c", `trap "" ${ignored}; exec "$@"`, "sh", ...argv] : argv;
  const inherited = new Set([0, 1, 2, ...inheritedDescriptors()]);
  const stdio = Array.from({ length: Math.max(...inherited) + 1 }, (_, each) =>
    inherited.has(each) ? each : "ignore",
  );
  return spawn(name, args, { cwd, env: { ...process.env, ...env }, stdio, detached });
}

/** Those that the shell has too. The others are Node's own. */
function inheritedDescriptors(): number[] {
  const directory = `/proc/${bkStart.shell?.pid}/fd`;
  const isShared = (name: string): boolean =>
    existsSync(`/proc/self/fd/${name}`) &&
    readlinkSync(`/proc/self/fd/${name}`) === readlinkSync(`${directory}/${name}`);
  return existsSync(directory) ? readdirSync(directory).filter(isShared).map(Number) : [];
}

/** Explains why the program cannot start, where `exec` would give only a terse message. */
export function checkRunnable({ argv: [name], cwd }: ProgramToRun): void {
  const directories = name.includes("/") ? [""] : (process.env.PATH ?? "/usr/bin:/bin").split(":");
  const found = directories.map((directory) => resolve(cwd, directory, name)).filter((path) => existsSync(path));
  if (found.length === 0) throw cannotRun(name, "it does not exist");
  const path = found.find(isExecutable);
  if (path === undefined) throw cannotRun(name, "it is not executable");
  const interpreter = interpreterOf(path);
  if (interpreter === undefined || existsSync(resolve(cwd, interpreter))) return;
  throw cannotRun(name, `its interpreter, ${JSON.stringify(interpreter)}, does not exist`);
}

export function cannotRun(name: string, cause: string): UserError {
  return new UserError(`cannot run \`${name}\`: ${cause}`);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function interpreterOf(path: string): string | undefined {
  const start = Buffer.alloc(MAX_SHEBANG_BYTES);
  try {
    const descriptor = openSync(path, "r");
    const length = readSync(descriptor, start);
    closeSync(descriptor);
    return /^#![ \t]*([^ \t\n]+)[ \t\n]/.exec(start.toString("utf8", 0, length))?.[1];
  } catch {
    // A binary need not be readable.
    return undefined;
  }
}
