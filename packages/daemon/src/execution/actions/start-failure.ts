// Says what to do about a program of the project that could not be started.

import { closeSync, openSync, readSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "../../analysis/action.ts";
import { statIfPresent } from "../../files/disk.ts";
import { NOT_EXECUTABLE, NOT_FOUND } from "../places/local/launcher.ts";

const MAX_SHEBANG_LENGTH = 256;

/** The kernel says only "no such file" or "permission denied". */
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
