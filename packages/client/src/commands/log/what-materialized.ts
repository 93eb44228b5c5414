// `bk log what-materialized`.

import { posix } from "node:path";
import { flag } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { logPositional, logSelectionFlags, OpenLog, selectLog } from "../../log/select.ts";
import { stepsOf } from "../../log/steps.ts";
import { formatFlag, formatRows, printLines, type Row } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

type Sized = Row & { file_count: number; total_bytes: number };

/** Buck2's name for writing from the content store. */
const METHOD = "cas";

export const whatMaterializedCommand = defineLocalCommand(
  {
    name: "log what-materialized",
    summary: "List the outputs that a command put on disk from the cache",
    description: "Each line has the path, the method, the number of files and their bytes.",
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
  for (const { ended } of stepsOf(log.records())) {
    if (!ended?.Materialization?.success) continue;
    const { path, file_count, total_bytes } = ended.Materialization;
    yield { path, method: METHOD, file_count, total_bytes };
  }
}

function byExtension(rows: Iterable<Sized>): Iterable<Sized> {
  const totals = new Map<string, Sized>();
  for (const row of rows) {
    const extension = posix.extname(String(row.path)).slice(1) || "<empty>";
    const total = totals.get(extension) ?? { extension, method: METHOD, file_count: 0, total_bytes: 0 };
    total.file_count += row.file_count;
    total.total_bytes += row.total_bytes;
    totals.set(extension, total);
  }
  return [...totals].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, total]) => total);
}
