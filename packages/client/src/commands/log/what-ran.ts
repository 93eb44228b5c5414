// `bk log what-ran` and `bk log what-failed`.

import { UserError } from "@bk/diagnostics";
import { type FlagValues, flag, formatDuration, shellQuote } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { csvLine, formatFlag, printLines } from "../../log/table.ts";
import { type RanAction, type Reproducer, ranActions, tabulate } from "../../log/what-ran.ts";
import { defineLocalCommand } from "../local-command.ts";

const COLUMNS = ["reason", "identity", "executor", "reproducer"];

/** By category. Only the commands of tests have a dot in theirs, and the reason for all others is `build`. */
const REASONS = new Map([
  ["test.run", "test.run"],
  ["test.list", "test.discovery"],
  ["test.probe", "test.discovery"],
  ["test.local_resource_setup", "test.local_resource_setup"],
]);

const listingFlags = {
  ...logSelectionFlags,
  format: formatFlag,
  filterCategory: flag.string({ value: "REGEX", help: "Only the actions whose whole category matches" }),
  showStdErr: flag.boolean({ help: "Include what each command wrote to stderr" }),
  omitEmptyStdErr: flag.boolean({ requires: ["showStdErr"], help: "Leave out the commands that wrote nothing" }),
  emitCacheQueries: flag.boolean({ help: "Include look-ups in the cache" }),
  skipCacheHits: flag.boolean({ help: "Leave out results from the cache" }),
  skipRemoteExecutions: flag.boolean({ help: "Leave out commands that ran remotely" }),
  skipLocalExecutions: flag.boolean({ help: "Leave out commands that ran on this machine" }),
};
type Listing = FlagValues<typeof listingFlags>;

export const whatRanCommand = defineLocalCommand(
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
    const wanted = (action: RanAction): boolean =>
      options.failed ? hasFailed(action) : !options.incomplete || !action.end;
    listActions(selectLog(options), options, wanted);
  },
);

export const whatFailedCommand = defineLocalCommand(
  {
    name: "log what-failed",
    summary: "List the commands that failed, each in a form to paste into a shell",
    positionals: logPositional,
    flags: listingFlags,
  },
  (options) => listActions(selectLog(options), options, hasFailed),
);

function listActions(path: string, listing: Listing, wanted: (action: RanAction) => boolean): void {
  const log = new OpenLog(path);
  printNote(`Showing the commands of: ${log.commandLine}`);
  const { project_root: root, working_dir: cwd } = log.header;
  if (root !== undefined && root !== cwd) printNote(`They run in the project's root: cd ${shellQuote(root)}`);
  const category = wholeMatch(listing.filterCategory ?? ".*");
  function* lines(): Generator<string> {
    if (listing.format === "csv") yield csvLine([...COLUMNS, ...(listing.showStdErr ? ["std_err"] : [])]);
    for (const action of ranActions(log.records())) {
      if (!category.test(action.category)) continue;
      if (!wanted(action) || (listing.omitEmptyStdErr && stderrOf(action) === "")) continue;
      for (const reproducer of action.reproducers) {
        if (isListed(reproducer, listing)) yield describe(action, reproducer, listing);
      }
    }
  }
  printLines(lines());
}

function hasFailed({ end }: RanAction): boolean {
  return end?.failed === true && !end.cancelled;
}

function wholeMatch(pattern: string): RegExp {
  try {
    return new RegExp(`^(?:${pattern})$`);
  } catch {
    throw new UserError(`\`--filter-category ${pattern}\` is not a regular expression`);
  }
}

function isListed({ executor }: Reproducer, listing: Listing): boolean {
  if (executor === "CacheQuery") return listing.emitCacheQueries;
  if (executor === "Re") return !listing.skipRemoteExecutions;
  return executor.endsWith("Cache") ? !listing.skipCacheHits : !listing.skipLocalExecutions;
}

function stderrOf({ end }: RanAction): string | undefined {
  return end && (end.commands?.at(-1)?.details.cmd_stderr ?? "");
}

function describe(action: RanAction, reproducer: Reproducer, { format, showStdErr }: Listing): string {
  const { identity, durationUs } = action;
  const reason = REASONS.get(action.category) ?? "build";
  const stderr = stderrOf(action);
  if (format === "json") {
    const duration = durationUs === undefined ? undefined : formatDuration(durationUs / 1000);
    const shownStderr = showStdErr ? (stderr ?? null) : undefined;
    return JSON.stringify({ reason, identity, reproducer, duration, std_err: shownStderr });
  }
  const cells = [reason, identity, ...tabulate(reproducer)];
  if (format === "csv") return csvLine(showStdErr ? [...cells, stderr ?? ""] : cells);
  const line = cells.join("\t");
  if (!showStdErr) return line;
  return `${line}\n${stderr === undefined ? "(it had not ended)" : stderr.replace(/\n$/, "") || "(nothing on stderr)"}`;
}
