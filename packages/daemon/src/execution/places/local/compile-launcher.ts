// Compiles the C launcher when it is first needed, so that installing bk takes no step of its own.

import { execFile } from "node:child_process";
import { hash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { promisify } from "node:util";
import { distPath, packagePath } from "@bk/protocol/installation.ts";
import { runtimeDirectory } from "@bk/protocol/locations.ts";
import { isWritable } from "../../../files/disk.ts";

export const COMPILERS = ["cc", "gcc", "clang"];
export const STRICT_FLAGS = ["-Wall", "-Wextra", "-Werror"];
const FLAGS = ["-std=gnu11", "-O2", "-pthread"];
const TIMEOUT_MS = 60_000;

let name: string | undefined;

function sources(): string[] {
  return readdirSync(packagePath("launcher"))
    .sort()
    .map((file) => packagePath("launcher", file));
}

/** Beside the bundles, or else, for an installation that this user cannot write to, beside the daemons' sockets. */
function places(): [installed: string, own: string] {
  name ??= `launcher-${process.arch}-${hash("sha256", Buffer.concat(sources().map((path) => readFileSync(path)))).slice(0, 16)}`;
  return [distPath(name), `${runtimeDirectory()}/${name}`];
}

export function findLauncher(): string | undefined {
  return places().find((path) => existsSync(path));
}

/** Rejects with what the compiler printed. */
export async function compileLauncher(
  compiler: string,
  env: NodeJS.ProcessEnv,
  flags: readonly string[] = [],
  output = places()[isWritable(distPath("")) ? 0 : 1],
): Promise<string> {
  // Other daemons may be compiling it too, or running it.
  const temporary = `${output}.${process.pid}`;
  const files = sources().filter((path) => path.endsWith(".c"));
  try {
    await promisify(execFile)(compiler, [...FLAGS, ...flags, ...files, "-o", temporary], { env, timeout: TIMEOUT_MS });
    renameSync(temporary, output);
  } finally {
    rmSync(temporary, { force: true });
  }
  return output;
}
