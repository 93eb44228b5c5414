// The arguments of `bk build`.

import { defineCommand, flag } from "../declaration.ts";
import {
  affectedFlags,
  commonFlags,
  executionFlags,
  NO_EFFECT,
  showOutputFlags,
  targetConfigurationFlags,
  targetUniverseFlags,
  watchFlags,
} from "../flags.ts";

const REPORT_OPTIONS = [
  "fill-out-failures",
  "package-project-relative-paths",
  "include-artifact-hash-information",
  "exclude-action-error-diagnostics",
  "truncate-error-content",
] as const;

export type ReportOption = (typeof REPORT_OPTIONS)[number];

export const build = defineCommand({
  name: "build",
  summary: "Build targets",
  positionals: { usage: "PATTERN...", help: "What to build, such as //app:server, //app: or //..." },
  flags: {
    ...showOutputFlags,
    out: flag.string({
      value: "PATH",
      writes: "output",
      help: "Copy the output here, or several into DIR/; - prints it",
    }),
    buildReport: flag.string({
      value: "PATH",
      writes: "report",
      help: "Write each target's result here as JSON; - prints it",
    }),
    buildReportOptions: flag.list({
      value: "OPTION",
      separator: ",",
      choices: REPORT_OPTIONS,
      help: "Put more or less into the build report",
    }),
    streamingBuildReport: flag.string({
      value: "PATH",
      writes: "report",
      help: "Add a line of JSON here as each target finishes",
    }),
    buildDefaultInfo: flag.boolean({ conflicts: ["skipDefaultInfo"], help: "Build DefaultInfo's outputs (default)" }),
    skipDefaultInfo: flag.boolean({ help: "Do not build DefaultInfo's outputs" }),
    buildRunInfo: flag.boolean({ conflicts: ["skipRunInfo"], help: "Build what RunInfo's command needs (default)" }),
    skipRunInfo: flag.boolean({ help: "Do not build what RunInfo's command needs" }),
    buildTestInfo: flag.boolean({ conflicts: ["skipTestInfo"], help: "Build what the targets need to run as tests" }),
    skipTestInfo: flag.boolean({ help: "Do not build what the targets need to run as tests (default)" }),
    skipMissingTargets: flag.boolean({ help: "Skip named targets that their package does not have" }),
    skipIncompatibleTargets: flag.boolean({ help: "Skip named targets that are incompatible with the platform" }),
    enableOptionalValidations: flag.list({
      value: "NAME",
      separator: ",",
      help: "Also run these optional validations",
    }),
    materializations: flag.choice(["all", "none"], {
      short: "M",
      help: "Whether results from the cache are written to buck-out when no action needs them",
    }),
    overallTimeout: flag.string({ value: "DURATION", help: "Fail after this long, such as 90s or 1h30m" }),
    deep: flag.boolean({ help: NO_EFFECT }),
    uploadFinalArtifacts: flag.refused({
      value: "WHEN",
      help: "bk uploads the results of commands, not requested outputs",
    }),
    ...affectedFlags,
    ...targetConfigurationFlags,
    ...targetUniverseFlags,
    ...executionFlags,
    ...watchFlags,
    ...commonFlags,
  },
});
