// Where things are: the project that a directory belongs to, and that project's daemon and logs.

import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

export const DEFAULT_ISOLATION_DIR = "v2";

/** What one daemon serves. */
export interface DaemonScope {
  /** The project root: absolute, with no symlinks. */
  readonly root: string;
  readonly isolationDir: string;
}

export interface DaemonFiles {
  readonly directory: string;
  readonly socket: string;
  /** Whoever holds its lock is the daemon. */
  readonly lock: string;
  /** JSON, with the daemon's `pid`. */
  readonly info: string;
  readonly log: string;
}

/**
 * The user's private directory for all daemons. It follows neither `HOME` nor `TMPDIR`: a cron job and a terminal must
 * find the same daemon, and the path of a socket must stay under about 100 bytes.
 */
export function runtimeDirectory(): string {
  return process.env.BK_RUNTIME_DIR || `/tmp/bk-${process.getuid?.()}`;
}

export function daemonFiles(directory: string): DaemonFiles {
  return {
    directory,
    socket: `${directory}/socket`,
    lock: `${directory}/lock`,
    info: `${directory}/buckd.info`,
    log: `${directory}/daemon.log`,
  };
}

export function daemonDirectory(scope: DaemonScope): string {
  return `${runtimeDirectory()}/${daemonId(scope)}`;
}

/** The daemon's name in `ps`, by which a recorded pid is known to be still the daemon. */
export function daemonTitle(scope: DaemonScope): string {
  return `bkd[${basename(scope.root).replace(/[^\w.-]/g, "_")}] ${daemonId(scope)}`;
}

export function outputDirectory({ root, isolationDir }: DaemonScope): string {
  return join(root, "buck-out", isolationDir);
}

export function logDirectory(scope: DaemonScope): string {
  return join(outputDirectory(scope), "log");
}

/** 64-bit FNV-1a, since loading `node:crypto` would slow every command. */
function daemonId({ root, isolationDir }: DaemonScope): string {
  const text = `${root}\0${isolationDir}`;
  let hash = 0xcbf29ce484222325n;
  for (let index = 0; index < text.length; index++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(text.charCodeAt(index))) * 0x100000001b3n);
  }
  return hash.toString(16).padStart(16, "0");
}

/** The outermost directory with a `.buckconfig`, looking no further out than a `.buckroot`. */
export function findProjectRoot(cwd: string): string | undefined {
  let root: string | undefined;
  for (let directory = cwd; ; directory = dirname(directory)) {
    const isBoundary = existsSync(`${directory}/.buckroot`);
    if (existsSync(`${directory}/.buckconfig`)) {
      // A `.buckconfig` in the home directory holds the user's settings.
      if (!isBoundary && isHome(directory)) return root;
      root = directory;
    }
    if (isBoundary || directory === dirname(directory)) return root;
  }
}

function isHome(directory: string): boolean {
  const home = process.env.HOME;
  return home !== undefined && existsSync(home) && realpathSync.native(home) === directory;
}
