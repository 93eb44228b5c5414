// The arguments of `bk run`, and what its client is told to start.

import { defineCommand, flag } from "../declaration.ts";
import { commonFlags, executionFlags, targetConfigurationFlags, targetUniverseFlags, watchFlags } from "../flags.ts";

export interface ProgramToRun {
  readonly argv: readonly string[];
  readonly cwd: string;
  /** Added to the client's own environment. */
  readonly env: Readonly<Record<string, string>>;
  /** For `--watch`: of the command and all that it needs. */
  readonly digest?: string;
}

export const run = defineCommand({
  name: "run",
  summary: "Build a target and run it",
  positionals: { usage: "TARGET", help: "A target with RunInfo, such as //app:server", min: 1, max: 1 },
  trailing: { usage: "ARG...", help: "The program's arguments" },
  flags: {
    chdir: flag.string({ value: "DIR", help: "Run the program in this directory instead of the current one" }),
    runUnder: flag.string({ value: "COMMAND", help: "Start the program under this command, such as gdb or valgrind" }),
    emitShell: flag.boolean({ help: "Print the command for a shell instead of running it" }),
    commandArgsFile: flag.string({
      value: "PATH",
      writes: "output",
      conflicts: ["chdir", "emitShell", "watch"],
      help: "Write the command and its environment here as JSON instead of running it",
    }),
    ...targetConfigurationFlags,
    ...targetUniverseFlags,
    ...executionFlags,
    ...watchFlags,
    ...commonFlags,
  },
});
