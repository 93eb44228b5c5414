// `bk log summary`.

import { Channel, countOf, flag, formatBytes, formatDuration } from "@bk/protocol";
import { printLine, write } from "../../console/stdio.ts";
import { markdownOf } from "../../log/markdown.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { type CommandSummary, describeCounts, summarize } from "../../log/summary.ts";
import { printLines } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

export const summaryCommand = defineLocalCommand(
  {
    name: "log summary",
    summary: "Sum up what a command did: errors, tests, cache hits and the critical path",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      format: flag.choice(["readable", "json", "markdown"], {
        value: "FORMAT",
        help: "Only counts (readable), or everything as JSON or Markdown",
      }),
    },
  },
  (options) => {
    const summary = summarize(new OpenLog(selectLog(options)));
    if (options.format === "json") printLine(JSON.stringify(summary, null, 2));
    else if (options.format === "markdown") write(Channel.stdout, markdownOf(summary));
    else printLines(readableLines(summary));
  },
);

function readableLines(summary: CommandSummary): string[] {
  const { commands, materialized, tests } = summary;
  const duration = (microseconds: number): string => formatDuration(microseconds / 1000);
  const chain = summary.critical_path.filter(({ kind }) => kind === "action");
  const chainTime = chain.reduce((sum, { duration_us }) => sum + duration_us, 0);
  return [
    `Command: ${summary.command}`,
    `Trace id: ${summary.trace_id}`,
    `Exit code: ${summary.exit_code ?? "none yet"}`,
    `Duration: ${duration(summary.duration_us)}`,
    `Packages loaded: ${summary.packages_loaded}`,
    `Targets analysed: ${summary.targets_analysed}`,
    `Actions: ${describeCounts(summary.actions)}`,
    `Commands: ${commands.count}, taking ${duration(commands.duration_us)} in all`,
    ...(tests.length > 0 ? [`Tests: ${describeCounts(summary.test_counts)}`] : []),
    ...(tests.some(({ cases }) => cases?.length) ? [`Cases: ${describeCounts(summary.case_counts)}`] : []),
    `Critical path: ${countOf(chain.length, "action")}, taking ${duration(chainTime)}`,
    `Put on disk from the cache: ${countOf(materialized.files, "file")}, ${formatBytes(materialized.bytes)}`,
    `The daemon's memory: ${formatBytes(summary.peak_memory_bytes)} at most`,
  ];
}
