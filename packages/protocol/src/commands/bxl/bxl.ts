// The arguments of `bk bxl`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags, executionFlags, targetConfigurationFlags } from "../../flags.ts";
import { build } from "../build/build.ts";

export const bxl = defineCommand({
  name: "bxl",
  summary: "Run a script that inspects and extends the build graph",
  positionals: {
    usage: "SCRIPT",
    help: "A file and one of its functions, such as //ci:tests.bxl:main",
    min: 1,
    max: 1,
  },
  trailing: { usage: "ARG...", help: "The script's arguments; `-- --help` lists them" },
  flags: {
    materializations: build.flags.materializations,
    buildReport: flag.refused({ value: "PATH", help: "let the script print the results of ctx.build()" }),
    userEventLog: flag.refused({ value: "PATH", help: "the script's events are in the event log; see --event-log" }),
    ...targetConfigurationFlags,
    ...executionFlags,
    ...commonFlags,
  },
});
