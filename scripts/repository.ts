// The files of this repository, for the scripts that work on them.

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "..");

/** Absolute paths, sorted. */
export function filesUnder(directory: string, suffix: string): string[] {
  const names = existsSync(directory) ? readdirSync(directory, { recursive: true, encoding: "utf8" }) : [];
  return names
    .filter((name) => name.endsWith(suffix))
    .sort()
    .map((name) => join(directory, name));
}

/** The files in one folder of every package, such as `src`. */
export function packageFiles(folder: string, suffix: string): string[] {
  const packages = join(ROOT, "packages");
  return readdirSync(packages).flatMap((name) => filesUnder(join(packages, name, folder), suffix));
}
