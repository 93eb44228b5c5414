// `bk profile loading` and `bk profile analysis`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags, targetConfigurationFlags, targetUniverseFlags, unusedConfigurationFlags } from "../../flags.ts";

const positionals = { usage: "PATTERN...", help: "The targets", min: 1 };
const profileFlags = {
  output: flag.string({ short: "o", value: "DIRECTORY", help: "Write flame.svg, flame.src and targets.txt here" }),
  mode: flag.choice(["time-flame"], { value: "MODE", help: "What to measure" }),
};

export const profileLoading = defineCommand({
  name: "profile loading",
  summary: "Show which Starlark functions take the time to load packages",
  positionals,
  flags: {
    ...profileFlags,
    recursive: flag.refused({ short: "r", help: "it is for `bk profile analysis`; name more packages, as with //..." }),
    ...unusedConfigurationFlags,
    ...commonFlags,
  },
});

export const profileAnalysis = defineCommand({
  name: "profile analysis",
  summary: "Show which Starlark functions take the time to analyse targets",
  positionals,
  flags: {
    ...profileFlags,
    recursive: flag.boolean({ short: "r", help: "Include all that the targets depend on" }),
    ...targetConfigurationFlags,
    ...targetUniverseFlags,
    ...commonFlags,
  },
});
