// `bk root` and `bk debug daemon-dir`.

import { daemonDirectory, flag } from "@bk/protocol";
import { printLine } from "../console/stdio.ts";
import { loadOffline } from "../offline.ts";
import { findScope, workingDirectory } from "../project.ts";
import { defineLocalCommand } from "./local-command.ts";

export const daemonDirCommand = defineLocalCommand(
  { name: "debug daemon-dir", summary: "Print the directory of the daemon's socket and log", flags: {} },
  (options) => printLine(daemonDirectory(findScope(options))),
);

export const rootCommand = defineLocalCommand(
  {
    name: "root",
    summary: "Print the root of the current cell or project",
    flags: {
      kind: flag.choice(["cell", "project", "daemon"], {
        short: "k",
        value: "KIND",
        help: "The cell (the default), the project, or the directory of the daemon's socket and log",
      }),
    },
  },
  async (options) => {
    const scope = findScope(options);
    if (options.kind === "project") printLine(scope.root);
    else if (options.kind === "daemon") printLine(daemonDirectory(scope));
    else printLine(await loadOffline().cellDirectory(scope.root, workingDirectory(), ""));
  },
);
