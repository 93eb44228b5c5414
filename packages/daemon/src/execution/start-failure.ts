// Says what to do about a program of the project that the shell could not start.

import { closeSync, openSync, readSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "../analysis/action.ts";
import { statIfPresent } from "../files/disk.ts";

export const NOT_FOUND = 127;
export const NOT_EXECUTABLE = 126;
const MAX_SHEBANG_LENGTH = 256;

/** The shell says only "not found" or "Permission denied". */
export function startRemedy(root: string, { argv, cwd = "" }: Command, exit: { status: number }): string | undefined {
  if (!argv[0]?.includes("/") || (exit.status !== NOT_FOUND && exit.status !== NOT_EXECUTABLE)) return undefined;
  const path = resolve(root, cwd, argv[0]);
  const stats = statIfPresent(path);
  if (!stats?.isFile()) return undefined;
  if ((Number(stats.mode) & 0o111) === 0) return "it is not executable: give it the bit with `chmod +x`";
  return /^#![^\n]*\r\n/.test(firstBytes(path)) ? "its `#!` line ends with CRLF: save it with LF line ends" : undefined;
}

function firstBytes(path: string): string {
  const bytes = Buffer.alloc(MAX_SHEBANG_LENGTH);
  try {
    const file = openSync(path, "r");
    try {
      readSync(file, bytes);
    } finally {
      closeSync(file);
    }
  } catch {
    // A program may be executable without being readable, and then there is nothing to add.
  }
  return bytes.toString("latin1");
}
