// Searches PATH as a shell does.

import { accessSync, constants } from "node:fs";
import { isAbsolute } from "node:path";
import { statIfPresent } from "../../../files/disk.ts";
import type { LaunchRequest, Variables } from "../local/launcher.ts";

export const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

/** The directories of a PATH as absolute paths. A relative one starts from `cwd`, and an empty one is `cwd`. */
export function searchedDirectories(path: string | undefined, cwd: string): string[] {
  // Not normalised: after a symlink, `..` does not undo the name before it.
  return (path ?? DEFAULT_PATH)
    .split(":")
    .map((each) => (isAbsolute(each) ? each : `${cwd}/${each}`).replace(/\/+$/, ""));
}

export function findOnPath(name: string, directories: readonly string[]): string | undefined {
  const directory = directories.find((each) => isProgram(`${each}/${name}`));
  return directory === undefined ? undefined : `${directory}/${name}`;
}

/** The file to start for a command that runs in `cwd`. */
export function programOf(
  { argv: [name], env, program }: LaunchRequest,
  cwd: string,
  inherited: Variables,
): string | undefined {
  return (
    program ?? (name.includes("/") ? name : findOnPath(name, searchedDirectories(env.PATH ?? inherited.PATH, cwd)))
  );
}

export function isProgram(path: string): boolean {
  try {
    if (!statIfPresent(path)?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
