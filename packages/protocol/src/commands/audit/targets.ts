// The `bk audit` commands that show configured targets and their outputs.

import { defineCommand, flag } from "../../declaration.ts";
import {
  attributeFlags,
  commonFlags,
  executionFlags,
  targetConfigurationFlags,
  targetUniverseFlags,
  unusedConfigurationFlags,
} from "../../flags.ts";

const json = flag.boolean({ help: "Print JSON" });
const sharedFlags = { ...targetConfigurationFlags, ...targetUniverseFlags, ...commonFlags };
const patterns = { usage: "PATTERN...", help: "The targets", min: 1 };
const optionalPatterns = { usage: "[PATTERN...]", help: "The targets" };
const outputPath = { usage: "PATH", help: "A path in buck-out, absolute or from the project's root", min: 1, max: 1 };

export const auditProviders = defineCommand({
  name: "audit providers",
  summary: "Show the providers of targets",
  positionals: patterns,
  flags: {
    quiet: flag.boolean({ conflicts: ["list", "provider"], help: "Analyse the targets, but print only their labels" }),
    list: flag.boolean({ short: "l", conflicts: ["provider"], help: "Print only the providers' names" }),
    provider: flag.list({ short: "p", value: "NAME", help: "Print only this provider" }),
    printDebug: flag.refused({ help: "it shows Buck2's own data structures; leave it out" }),
    ...sharedFlags,
  },
});

export const auditSubtargets = defineCommand({
  name: "audit subtargets",
  summary: "List the sub-targets of targets",
  positionals: patterns,
  flags: { shallow: flag.boolean({ help: "Leave out the sub-targets of sub-targets" }), json, ...sharedFlags },
});

export const auditClasspath = defineCommand({
  name: "audit classpath",
  summary: "List the jars that JVM targets need to run",
  positionals: optionalPatterns,
  flags: { json, ...sharedFlags },
});

export const auditExecutionPlatformResolution = defineCommand({
  name: "audit execution-platform-resolution",
  summary: "Show the execution platforms of targets, and why others were skipped",
  positionals: optionalPatterns,
  flags: sharedFlags,
});

export const auditAnalysisQueries = defineCommand({
  name: "audit analysis-queries",
  summary: "Show the results of the queries in targets' attributes",
  positionals: optionalPatterns,
  flags: { includeOutputs: flag.boolean({ help: "Also show the default outputs of each result" }), ...sharedFlags },
});

export const auditOutput = defineCommand({
  name: "audit output",
  summary: "Find the action that writes a path",
  positionals: outputPath,
  flags: { json, ...attributeFlags, ...targetConfigurationFlags, ...commonFlags },
});

export const auditParse = defineCommand({
  name: "audit parse",
  summary: "Split a path in buck-out into its target, hash and other parts",
  positionals: outputPath,
  flags: {
    json,
    outputAttribute: flag.list({ value: "REGEX", help: "Print only the parts whose names match" }),
    ...unusedConfigurationFlags,
    ...commonFlags,
  },
});

const { numThreads, keepGoing, failFast, noCache } = executionFlags;

export const auditDepFiles = defineCommand({
  name: "audit dep-files",
  summary: "List a command's untagged inputs, and the tagged ones that its dep files name",
  description: "It runs the command first, unless its result is known.",
  positionals: {
    usage: "TARGET CATEGORY [IDENTIFIER]",
    help: "A target, and the name of one of its commands",
    min: 2,
    max: 3,
  },
  flags: { numThreads, ...targetConfigurationFlags, ...commonFlags },
});

export const auditUndeclared = defineCommand({
  name: "audit undeclared",
  summary: "List the project's files that targets read without declaring them",
  description: "It builds the targets and runs those that are tests. The exit code is 3 if there are such files.",
  positionals: patterns,
  flags: { json, numThreads, keepGoing, failFast, noCache, ...sharedFlags },
});
