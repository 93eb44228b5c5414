// `bk log what-uploaded`.

import { countOf, describeAction, flag, formatBytes } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { OpenLog } from "../../log/open-log.ts";
import { logPositional, logSelectionFlags, selectLog } from "../../log/select.ts";
import { stepsOf } from "../../log/steps.ts";
import { formatFlag, formatRows, printLines, type Row } from "../../log/table.ts";
import { defineLocalCommand } from "../local-command.ts";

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
    function* rows(): Generator<Row> {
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
