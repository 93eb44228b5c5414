// What the client does about the files that a command line names, before the daemon hears of it.

import { UserError } from "@bk/diagnostics";
import { type CommandDeclaration, type CommonOptions, type PipedText, spellFlag } from "@bk/protocol";
import { daemonCommands } from "@bk/protocol/commands/index.ts";
import { listSpellings, matchCommand } from "../arguments/parse.ts";
import { readPipedText } from "./piped-text.ts";
import { removeReport, removeReportsAmong } from "./stale-reports.ts";
import { isStream, openToWrite } from "./streams.ts";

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
