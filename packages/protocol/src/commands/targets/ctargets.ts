// The arguments of `bk ctargets`.

import { defineCommand, flag } from "../../declaration.ts";
import { attributeFlags, commonFlags, targetConfigurationFlags } from "../../flags.ts";

export const ctargetsCommand = defineCommand({
  name: "ctargets",
  summary: "List targets with their configurations",
  positionals: { usage: "[PATTERN]...", help: "The targets to configure" },
  flags: {
    json: flag.boolean({ help: "Print each target's attributes as JSON" }),
    jsonReport: flag.boolean({
      conflicts: ["json"],
      help: "The same, with the incompatible targets and their reasons",
    }),
    skipMissingTargets: flag.boolean({ help: "Pass over a named target that its package does not have" }),
    keepGoing: flag.boolean({ help: "Show errors, as `buck.error` in JSON, and still succeed" }),
    ...attributeFlags,
    ...targetConfigurationFlags,
    ...commonFlags,
  },
});
