// `bk log what-materialized` and `bk log what-uploaded`: the files that a command put on disk or sent to a server.

import { posix } from "node:path";
import { ActionKind, countOf, describeAction, flag, formatBytes } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { executionOf, isRemote, stateOf, stepsOf } from "../../log/steps.ts";
import { formatFlag, formatRows, printLines, type TableRow } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

type Sized = TableRow & { file_count: number; total_bytes: number };

export const whatMaterializedCommand = defineLocalCommand(
  {
    name: "log what-materialized",
    summary: "List the outputs that a command put on disk",
    description:
      "Each line has the path, the method (cas from the cache, local by an action), the files and their bytes.",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      format: formatFlag,
      sortBySize: flag.boolean({ short: "s", help: "The smallest first" }),
      aggregateByExt: flag.boolean({ help: "One line for each file extension" }),
    },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    printNote(`Showing the outputs of: ${log.commandLine}`);
    let rows = options.aggregateByExt ? byExtension(materializations(log)) : materializations(log);
    if (options.sortBySize) rows = [...rows].sort((a, b) => a.total_bytes - b.total_bytes);
    const columns = [options.aggregateByExt ? "extension" : "path", "method", "file_count", "total_bytes"];
    printLines(formatRows(columns, rows, options.format));
  },
);

function* materializations(log: OpenLog): Iterable<Sized> {
  for (const step of stepsOf(log.records())) {
    const { Materialization: restored, ActionExecution: action } = step.ended ?? {};
    const execution = executionOf(step);
    const wasWritten =
      stateOf(step) === "ran" && (execution ? !isRemote(execution) : action?.kind === ActionKind.downloadFile);
    const outputs = restored?.success ? [restored] : wasWritten ? (action?.outputs ?? []) : [];
    for (const { path, file_count, total_bytes } of outputs) {
      yield { path, method: restored ? "cas" : "local", file_count, total_bytes };
    }
  }
}

function byExtension(rows: Iterable<Sized>): Iterable<Sized> {
  const totals = new Map<string, Sized>();
  for (const row of rows) {
    const extension = posix.extname(String(row.path)).slice(1) || "<empty>";
    const key = `${extension} ${row.method}`;
    const total = totals.get(key) ?? { extension, method: row.method, file_count: 0, total_bytes: 0 };
    total.file_count += row.file_count;
    total.total_bytes += row.total_bytes;
    totals.set(key, total);
  }
  return [...totals].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, total]) => total);
}

export const whatUploadedCommand = defineLocalCommand(
  {
    name: "log what-uploaded",
    summary: "List what a command sent to the remote server",
    description: "Each line has an action, and the blobs and bytes of its inputs or its result that the server lacked.",
    positionals: logPositional,
    flags: {
      ...logSelectionFlags,
      format: formatFlag,
      aggregateByExt: flag.refused({ help: "the log does not name the files that were uploaded" }),
    },
  },
  (options) => {
    const log = new OpenLog(selectLog(options));
    printNote(`Showing the uploads of: ${log.commandLine}`);
    const total = { digests: 0, bytes: 0 };
    function* rows(): Generator<TableRow> {
      for (const { began, ended } of stepsOf(log.records())) {
        if (!began.ReUpload || !ended?.ReUpload) continue;
        const { digests_uploaded, bytes_uploaded } = ended.ReUpload;
        total.digests += digests_uploaded;
        total.bytes += bytes_uploaded;
        yield { action: describeAction(began.ReUpload, true), digests_uploaded, bytes_uploaded };
      }
    }
    printLines(formatRows(["action", "digests_uploaded", "bytes_uploaded"], rows(), options.format));
    printNote(`In all: ${countOf(total.digests, "blob")}, ${formatBytes(total.bytes)}`);
  },
);
