// `bk log …`: commands that read event logs. They need no daemon and make no log.

import { resolve } from "node:path";
import { Channel, type FlagValues, flag, formatDuration, shellQuote } from "@bk/protocol";
import { printLine, printNote, write } from "../console/stdio.ts";
import { logPositional, logSelectionFlags, OpenLog, selectLog } from "../log/select.ts";
import { type RanAction, type Reproducer, ranActions, tabulate } from "../log/what-ran.ts";
import { defineLocalCommand, type LocalCommand } from "./local-command.ts";

const BATCH_CHARACTERS = 64 * 1024;

const showCommand = defineLocalCommand(
  {
    name: "log show",
    summary: "Print a command's event log as JSON lines",
    positionals: logPositional,
    flags: logSelectionFlags,
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    printNote(`Showing the log of: ${log.commandLine}`);
    printLine(log.headerLine);
    printLines(log.lines());
  },
);

const pathCommand = defineLocalCommand(
  {
    name: "log path",
    summary: "Print the path of a command's event log",
    positionals: logPositional,
    flags: logSelectionFlags,
  },
  (options) => printLine(resolve(selectLog(options))),
);

const cmdCommand = defineLocalCommand(
  {
    name: "log cmd",
    summary: "Print the command line of a log",
    positionals: logPositional,
    flags: { ...logSelectionFlags, expand: flag.boolean({ help: "Show the contents of argument files" }) },
  },
  (options) => {
    const { header, commandLine } = new OpenLog(selectLog(options));
    printLine(`# cd ${shellQuote(header.working_dir)}`);
    printLine(options.expand ? header.expanded_command_line_args.map(shellQuote).join(" ") : commandLine);
  },
);

const listingFlags = {
  ...logSelectionFlags,
  format: flag.choice(["tabulated", "json"], { value: "FORMAT", help: "Tab-separated (the default) or JSON lines" }),
  showStdErr: flag.boolean({ help: "Include what each command wrote to stderr" }),
  omitEmptyStdErr: flag.boolean({ requires: ["showStdErr"], help: "Leave out the commands that wrote nothing" }),
  emitCacheQueries: flag.boolean({ help: "Include look-ups in the cache" }),
  skipCacheHits: flag.boolean({ help: "Leave out results from the cache" }),
  skipLocalExecutions: flag.boolean({ help: "Leave out commands that ran on this machine" }),
};
type Listing = FlagValues<typeof listingFlags>;

const whatRanCommand = defineLocalCommand(
  {
    name: "log what-ran",
    summary: "List the commands that a build ran or took from the cache",
    description: "Each line has the reason, the action, the executor, and a command to run from the project root.",
    positionals: logPositional,
    flags: {
      ...listingFlags,
      failed: flag.boolean({ conflicts: ["incomplete"], help: "Only the actions that failed" }),
      incomplete: flag.boolean({ help: "Only the actions that had not finished when the log ended" }),
    },
  },
  (options) => {
    const wanted = ({ end }: RanAction): boolean => (options.failed ? !!end?.failed : !options.incomplete || !end);
    listActions(selectLog(options), options, wanted);
  },
);

const whatFailedCommand = defineLocalCommand(
  {
    name: "log what-failed",
    summary: "List the commands that failed",
    positionals: logPositional,
    flags: listingFlags,
  },
  (options) => listActions(selectLog(options), options, ({ end }) => !!end?.failed),
);

export const logCommands: readonly LocalCommand[] = [
  showCommand,
  whatRanCommand,
  whatFailedCommand,
  pathCommand,
  cmdCommand,
];

function listActions(path: string, listing: Listing, wanted: (action: RanAction) => boolean): void {
  const log = new OpenLog(path);
  printNote(`Showing commands from: ${log.commandLine}`);
  function* lines(): Generator<string> {
    for (const action of ranActions(log.records())) {
      if (!wanted(action) || (listing.omitEmptyStdErr && stderrOf(action) === "")) continue;
      for (const reproducer of action.reproducers) {
        if (isListed(reproducer, listing)) yield describe(action, reproducer, listing);
      }
    }
  }
  printLines(lines());
}

function isListed({ executor }: Reproducer, listing: Listing): boolean {
  if (executor === "CacheQuery") return listing.emitCacheQueries;
  return executor.endsWith("Cache") ? !listing.skipCacheHits : !listing.skipLocalExecutions;
}

function stderrOf({ end }: RanAction): string | undefined {
  return end && (end.commands?.at(-1)?.details.cmd_stderr ?? "");
}

function describe(action: RanAction, reproducer: Reproducer, { format, showStdErr }: Listing): string {
  const { identity, durationUs } = action;
  const stderr = stderrOf(action);
  if (format === "json") {
    const duration = durationUs === undefined ? undefined : formatDuration(durationUs / 1000);
    const shownStderr = showStdErr ? (stderr ?? null) : undefined;
    return JSON.stringify({ reason: "build", identity, reproducer, duration, std_err: shownStderr });
  }
  const line = ["build", identity, ...tabulate(reproducer)].join("\t");
  if (!showStdErr) return line;
  return `${line}\n${stderr === undefined ? "<command did not finish executing>" : stderr.replace(/\n$/, "") || "<std_err is empty>"}`;
}

function printLines(lines: Iterable<string>): void {
  let batch = "";
  try {
    for (const line of lines) {
      batch += `${line}\n`;
      if (batch.length < BATCH_CHARACTERS) continue;
      write(Channel.stdout, batch);
      batch = "";
    }
  } finally {
    write(Channel.stdout, batch);
  }
}
