// Removes the reports of an earlier command before this one can fail, so that CI never takes them for its results.

import { lstatSync, readFileSync, statSync, truncateSync, unlinkSync } from "node:fs";
import { printNote } from "../console/stdio.ts";
import { isStream } from "./streams.ts";

const REPORT_FLAG = /^--(build-report|streaming-build-report|xml|junit)(?:=(.*))?$/s;
const START_OF_REPORT = /^(\{\s*"trace_id"|<\?xml[^>]*>\s*<testsuites)/;

export function removeReport(path: string): void {
  if (!holdsSomething(path)) return;
  try {
    // A link stays, and so does a file that is mounted by itself or lies in a read-only directory.
    if (lstatSync(path).isSymbolicLink() || !tryUnlink(path)) truncateSync(path);
  } catch (error) {
    printNote(`warning: cannot remove the earlier ${path}: ${(error as Error).message}`);
  }
}

/**
 * For a command line that could not be parsed. Unless the command `takes` the flag, the user may have meant something
 * else by it, as in `bk build --xml pom.xml`, so the file has to look like a report.
 */
export function removeReportsAmong(words: readonly string[], takes: (flag: string) => boolean): void {
  for (const [index, word] of words.entries()) {
    if (word === "--") return;
    const [, flag, path = words[index + 1]] = REPORT_FLAG.exec(word) ?? [];
    if (flag && path && (takes(`--${flag}`) || looksLikeReport(path))) removeReport(path);
  }
}

function holdsSomething(path: string): boolean {
  try {
    const stats = statSync(path);
    return path !== "-" && stats.isFile() && stats.size > 0 && !isStream(path);
  } catch {
    return false;
  }
}

function looksLikeReport(path: string): boolean {
  try {
    return holdsSomething(path) && START_OF_REPORT.test(readFileSync(path, "latin1"));
  } catch {
    return false;
  }
}

function tryUnlink(path: string): boolean {
  try {
    unlinkSync(path);
    return true;
  } catch {
    return false;
  }
}
