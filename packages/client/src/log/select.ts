// Chooses the log that a `bk log` command reads.

import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "@bk/diagnostics";
import {
  countOf,
  type FlagValues,
  flag,
  type GlobalOptions,
  isLogOfTrace,
  logDirectory,
  logsNewestFirst,
} from "@bk/protocol";
import { printNote } from "../console/stdio.ts";
import { findScope } from "../project.ts";

export const logPositional = { usage: "[PATH]", help: "A log file; by default the latest command's", max: 1 };

export const logSelectionFlags = {
  recent: flag.integer({ value: "N", conflicts: ["traceId"], help: "The Nth command before the latest" }),
  traceId: flag.string({ value: "UUID", help: "The command with this trace id" }),
};

type Selection = FlagValues<typeof logSelectionFlags> & GlobalOptions & { readonly args: readonly string[] };

/** The newest first, and at least one. */
export function listLogs(options: GlobalOptions): string[] {
  const directory = logDirectory(findScope(options));
  const names = existsSync(directory) ? logsNewestFirst(readdirSync(directory)) : [];
  if (names.length === 0) throw new UserError(`there are no logs in ${directory}`, { remedy: "run a build first" });
  return names.map((name) => join(directory, name));
}

export function selectLog(selection: Selection): string {
  const { args, recent, traceId } = selection;
  if (args.length > 0) {
    if (recent === undefined && traceId === undefined) return args[0];
    throw new UserError("give a log's path, `--recent` or `--trace-id`, but only one of them");
  }
  const paths = listLogs(selection);
  const directory = dirname(paths[0]);
  if (recent === 1 && paths.length === 1) {
    printNote("There is only one log, so `--recent 1` shows that one.");
    return paths[0];
  }
  const path = traceId === undefined ? paths[recent ?? 0] : paths.find((each) => isLogOfTrace(each, traceId));
  if (path !== undefined) return path;
  if (traceId !== undefined) throw new UserError(`no log in ${directory} has the trace id \`${traceId}\``);
  throw new UserError(
    `\`--recent ${recent}\` goes further back than the ${countOf(paths.length, "log")} in ${directory}`,
    {
      remedy: `the oldest is \`--recent ${paths.length - 1}\``,
    },
  );
}
