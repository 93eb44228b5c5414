// `bk root`, `bk debug daemon-dir` and `bk project lookup`: the commands that print where something is.

import { UserError } from "@bk/diagnostics";
import { daemonDirectory, flag } from "@bk/protocol";
import { loadOffline } from "@bk/protocol/offline.ts";
import { printLine } from "../console/stdio.ts";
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
      dir: flag.string({ value: "PATH", help: "Answer for this directory instead of the current one" }),
    },
  },
  async (options) => {
    if (options.dir !== undefined) enter(options.dir);
    const scope = findScope(options);
    if (options.kind === "project") printLine(scope.root);
    else if (options.kind === "daemon") printLine(daemonDirectory(scope));
    else printLine(await loadOffline().cellDirectory(scope.root, workingDirectory(), ""));
  },
);

function enter(directory: string): void {
  try {
    process.chdir(directory);
  } catch {
    throw new UserError(`--dir: \`${directory}\` is not a directory that you can enter`);
  }
}

export const projectLookupCommand = defineLocalCommand(
  {
    name: "project lookup",
    summary: "Print where a target is in the IntelliJ project",
    positionals: { usage: "TARGET", help: "A label, such as //app:server or :server", min: 1, max: 1 },
    flags: {},
  },
  async ({ args }) => (await import("./project-lookup.lazy.ts")).lookUp(args[0]),
);
