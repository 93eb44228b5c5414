// Where Maven and its settings are. Locking and downloading must agree on it.

import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import type { ProcessEnv } from "@bk/network/proxies.ts";

export interface MavenUserFiles {
  readonly home: string;
  /** Absent if the user has none. */
  readonly settings: string | undefined;
  /** Holds the master password. It need not exist. */
  readonly security: string;
}

export function mavenUserFiles(env: ProcessEnv, root: string): MavenUserFiles {
  const home = env.HOME || homedir();
  const path = resolve(root, env.BK_MAVEN_SETTINGS || join(home, ".m2", "settings.xml"));
  const settings = existsSync(path) ? path : undefined;
  if (!settings && env.BK_MAVEN_SETTINGS) {
    throw new TransientUserError(`BK_MAVEN_SETTINGS names ${path}, which does not exist`);
  }
  return { home, settings, security: join(home, ".m2", "settings-security.xml") };
}

export function findMavenProgram(env: ProcessEnv, root: string): string | undefined {
  const directories = [...(env.MAVEN_HOME ? [join(env.MAVEN_HOME, "bin")] : []), ...(env.PATH ?? "").split(":")];
  return directories.map((directory) => resolve(root, directory, "mvn")).find(existsSync);
}

/** Homebrew's `mvn` is a wrapper around the one in `libexec`. */
export function mavenHomeOf(program: string): string | undefined {
  const prefix = join(realpathSync(program), "..", "..");
  return [prefix, join(prefix, "libexec")].find((home) => existsSync(join(home, "bin", "m2.conf")));
}
