// `bk log summary`.

import { countOf, formatBytes, formatDuration } from "@bk/protocol";
import { CriticalPath } from "../../log/critical-path.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { executionOf, stateOf, stepsOf } from "../../log/steps.ts";
import { printLines } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

export const summaryCommand = defineLocalCommand(
  {
    name: "log summary",
    summary: "Count what a command did",
    positionals: logPositional,
    flags: logSelectionFlags,
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    const path = new CriticalPath();
    const actions = { ran: 0, cached: 0, failed: 0, cancelled: 0, unfinished: 0 };
    const total = { packages: 0, targets: 0, commands: 0, commandMs: 0, files: 0, bytes: 0, memory: 0, ms: 0 };
    const steps = stepsOf(log.records(), {
      onInstant: ({ Snapshot: snapshot }) => {
        total.memory = Math.max(total.memory, snapshot?.buck2_rss ?? 0);
      },
    });
    for (const step of steps) {
      const { began, ended } = step;
      const execution = executionOf(step);
      path.add(step);
      total.ms = Math.max(total.ms, step.end);
      if (began.Load) total.packages++;
      if (began.Analysis) total.targets++;
      if (began.ActionExecution) actions[stateOf(step)]++;
      if (execution) total.commands++;
      if (execution) total.commandMs += execution.end - execution.start;
      if (!ended?.Materialization?.success) continue;
      total.files += ended.Materialization.file_count;
      total.bytes += ended.Materialization.total_bytes;
    }
    const chain = path.entries().filter(({ kind }) => kind === "action");
    const chainMs = chain.reduce((sum, { start, end }) => sum + end - start, 0);
    const states = Object.entries(actions).flatMap(([state, count]) => (count > 0 ? `${count} ${state}` : []));
    printLines([
      `Command: ${log.commandLine}`,
      `Trace id: ${log.header.trace_id}`,
      `Exit code: ${log.result?.exit_code ?? "none yet"}`,
      `Duration: ${formatDuration(total.ms)}`,
      `Packages loaded: ${total.packages}`,
      `Targets analysed: ${total.targets}`,
      `Actions: ${states.join(", ") || "none"}`,
      `Commands: ${total.commands}, taking ${formatDuration(total.commandMs)} in all`,
      `Critical path: ${countOf(chain.length, "action")}, taking ${formatDuration(chainMs)}`,
      `Put on disk from the cache: ${countOf(total.files, "file")}, ${formatBytes(total.bytes)}`,
      `The daemon's memory: ${formatBytes(total.memory)} at most`,
    ]);
  },
);
