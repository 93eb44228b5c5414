// What the client does about the files that a command line names, before the daemon hears of it.

import { lstatSync, readFileSync, statSync, truncateSync, unlinkSync } from "node:fs";
import { UserError } from "@bk/diagnostics";
import { type CommandDeclaration, type CommonOptions, type PipedText, spellFlag } from "@bk/protocol";
import { daemonCommands } from "@bk/protocol/commands/index.ts";
import { listSpellings, matchCommand } from "../arguments/parse.ts";
import { printNote } from "../console/stdio.ts";
import { isStream, openToWrite, readPipedText } from "./streams.ts";

export interface CommandFiles {
  readonly pipedText: PipedText;
  /** The descriptor for each stream that the command writes, by its path as it was written. */
  readonly streams: ReadonlyMap<string, number>;
  /** For each further run of `--watch`. */
  readonly removeReports: () => void;
}

type Options = CommonOptions & { readonly trailing?: readonly string[] };

export function prepareFiles({ name, flags }: CommandDeclaration, options: Options): CommandFiles {
  const written = Object.entries(options).flatMap(([key, path]) =>
    flags[key]?.writes && typeof path === "string" ? [{ key, path }] : [],
  );
  const removeReports = (): void => {
    for (const { key, path } of written) if (flags[key].writes === "report") removeReport(path);
  };
  removeReports();
  const pipedText = readPipedText(options, name === "bxl" ? options.trailing : []);
  const streams = new Map<string, number>();
  for (const { key, path } of written) {
    try {
      if (path !== "-" && !streams.has(path) && isStream(path)) streams.set(path, openToWrite(path));
    } catch (error) {
      throw new UserError(`--${spellFlag(key)} cannot write to \`${path}\`: ${(error as Error).message}`);
    }
  }
  return { pipedText, streams, removeReports };
}

export function cleanUpAfterBadUsage(words: readonly string[]): void {
  const start = words.findIndex((_, index) => matchCommand(daemonCommands, words.slice(index, index + 2)));
  const flags = matchCommand(daemonCommands, words.slice(start))?.command.flags ?? {};
  const spellings = listSpellings(flags);
  removeReportsAmong(words, (flag) => flags[spellings.get(flag) ?? ""]?.writes === "report");
}

// Removes the reports of an earlier command before this one can fail, so that CI never takes them for its results.

const REPORT_FLAG = /^--(build-report|streaming-build-report|xml|junit)(?:=(.*))?$/s;
const START_OF_REPORT = /^(\{\s*"trace_id"|<\?xml[^>]*>\s*<testsuites)/;

function removeReport(path: string): void {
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
function removeReportsAmong(words: readonly string[], takes: (flag: string) => boolean): void {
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
