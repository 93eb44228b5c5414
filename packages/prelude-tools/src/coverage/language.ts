// What the coverage helper needs of each language. To add one, write a file beside this one and name it in the helper.

import { spawnSync } from "node:child_process";
import { accessSync, constants, readdirSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

/** The working directory is the project's root, from which the paths in `Part` lead. */
export interface Language<Part> {
  /** What makes programs write their counts into `directory`, which is absolute and the language's own. */
  variables(directory: string, parts: readonly Part[]): Record<string, string>;
  /** The counts, as LCOV. A path in it may be absolute, or lead through a link to the source. */
  convert(directory: string, parts: readonly Part[]): string | Promise<string>;
}

export interface FileCoverage {
  readonly lines: Iterable<readonly [line: number, count: number]>;
  readonly functions: Iterable<readonly [line: number, name: string, count: number]>;
}

export function lcovRecord(path: string, { lines, functions }: FileCoverage): string {
  const rows = [
    `SF:${path}`,
    ...[...functions].flatMap(([line, name, count]) => [`FN:${line},${name}`, `FNDA:${count},${name}`]),
    ...Array.from(lines, ([line, count]) => `DA:${line},${count}`),
  ];
  return `${rows.join("\n")}\nend_of_record\n`;
}

export function renameFiles(lcov: string, rename: (path: string) => string): string {
  return lcov.replace(/^SF:(.*)$/gm, (_, path) => `SF:${rename(path)}`);
}

/** Absolute, at any depth, and sorted. */
export function filesIn(directory: string, ending: string): string[] {
  const names = readdirSync(directory, { recursive: true, encoding: "utf8" });
  return names.flatMap((name) => (name.endsWith(ending) ? join(directory, name) : [])).sort();
}

/** Returns the program's stdout. */
export function run([program, ...args]: readonly string[], env = process.env): string {
  const { status, stdout, stderr, error } = spawnSync(program, args, { encoding: "utf8", env, maxBuffer: 2 ** 30 });
  if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? stderr.trim()}`);
  return stdout;
}

/** The first of the names or paths that is a program. */
export function findProgram(...candidates: string[]): string | undefined {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const pathsOf = (name: string): string[] =>
    name.includes("/") ? [name] : directories.map((each) => resolve(each, name));
  return candidates.find((name) => pathsOf(name).some(isExecutable));
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
