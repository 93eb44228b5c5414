// `bk status`, `bk server` and `bk kill`.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { type DaemonStatus, daemonDirectory, daemonFiles, flag, NO_EFFECT, runtimeDirectory } from "@bk/protocol";
import { checkRuntimeDirectory, connectOrStart } from "../connection/connect.ts";
import { askStatus, stopDaemon } from "../connection/control.ts";
import { printLine, printNote } from "../console/stdio.ts";
import { findScope } from "../project.ts";
import { defineLocalCommand } from "./local-command.ts";

const NOT_RUNNING = "No daemon is running.";
const snapshotFlag = { help: "Include the daemon's use of memory, CPU and disk" };

export const statusCommand = defineLocalCommand(
  {
    name: "status",
    summary: "Describe the running daemon as JSON",
    flags: {
      snapshot: flag.boolean(snapshotFlag),
      all: flag.boolean({ help: "List your daemons of every project" }),
    },
  },
  async (options) => {
    if (options.all) {
      const names = checkRuntimeDirectory() ? readdirSync(runtimeDirectory()) : [];
      // One daemon that is too busy to answer must not hide the others.
      const answers = await Promise.all(
        names.map((name) =>
          askStatus(daemonFiles(join(runtimeDirectory(), name))).catch((error: Error) =>
            printNote(`warning: ${error.message}`),
          ),
        ),
      );
      const statuses = answers.flatMap((status) => (status ? [shown(status, options.snapshot)] : []));
      return printLine(JSON.stringify(statuses, null, 2));
    }
    printStatus(await askStatus(daemonFiles(daemonDirectory(findScope(options)))), options.snapshot);
  },
);

export const serverCommand = defineLocalCommand(
  {
    name: "server",
    summary: "Start the daemon unless it is running, and print its address",
    flags: {
      status: flag.boolean({ help: "Print what `bk status` prints instead" }),
      snapshot: flag.boolean({ ...snapshotFlag, requires: ["status"] }),
    },
  },
  async (options) => {
    if (options.noBuckd) throw new UserError("`bk server` starts a daemon, so it cannot take `--no-buckd`");
    const scope = findScope(options);
    const files = daemonFiles(daemonDirectory(scope));
    (await connectOrStart(scope, files)).close();
    if (options.status) printStatus(await askStatus(files), options.snapshot);
    else printLine(`buckd.endpoint=uds:${files.socket}`);
  },
);

export const killCommand = defineLocalCommand(
  {
    name: "kill",
    summary: "Stop the daemon, and the commands that it is running",
    flags: { unstableWriteInvocationRecord: flag.string({ help: NO_EFFECT }) },
  },
  async (options) => printNote((await stopDaemon(findScope(options))) ? "The daemon has stopped." : NOT_RUNNING),
);

function printStatus(status: DaemonStatus | undefined, withSnapshot: boolean): void {
  if (status) printLine(JSON.stringify(shown(status, withSnapshot), null, 2));
  else printNote(NOT_RUNNING);
}

function shown(status: DaemonStatus, withSnapshot: boolean): object {
  return withSnapshot ? status : { ...status, snapshot: null };
}
