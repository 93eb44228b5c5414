// The arguments of the `bk audit` commands.

import { type CommandDeclaration, defineCommand, flag } from "../declaration.ts";
import {
  attributeFlags,
  commonFlags,
  executionFlags,
  targetConfigurationFlags,
  targetUniverseFlags,
  unusedConfigurationFlags,
} from "../flags.ts";

// The `bk audit` commands that show config, cells and build files.

const json = flag.boolean({ help: "Print JSON" });
const projectFlags = { ...unusedConfigurationFlags, ...commonFlags };

export const auditConfig = defineCommand({
  name: "audit config",
  summary: "Show buckconfig values, and where they were set",
  positionals: { usage: "[[CELL//]SECTION[.KEY]...]", help: "What to show; by default every value" },
  flags: {
    cell: flag.string({ value: "CELL", help: "Show this cell's config, not that of the working directory's" }),
    allCells: flag.boolean({ conflicts: ["cell"], help: "Show the config of every cell" }),
    json,
    outputFormat: flag.choice(["simple", "inline-section", "json"], {
      aliases: ["style"],
      conflicts: ["json"],
      help: "How to print the values",
    }),
    location: flag.choice(["none", "direct", "extended"], {
      help: "Show the line that set each value (direct), and those that included its file (extended)",
    }),
    value: flag.choice(["resolved", "raw", "both"], { help: "Show values after or before $(config …) is replaced" }),
    ...projectFlags,
  },
});

export const auditCell = defineCommand({
  name: "audit cell",
  summary: "Show where cells are",
  positionals: { usage: "[NAME...]", help: "Cells or their aliases; by default every cell" },
  flags: {
    json,
    pathsOnly: flag.boolean({ help: "Leave out the names" }),
    aliases: flag.boolean({ help: "Show every name that the working directory's cell may use" }),
    ...projectFlags,
  },
});

export const auditIncludes = defineCommand({
  name: "audit includes",
  summary: "List the files that build files load, directly or not",
  positionals: { usage: "[BUILD_FILE...]", help: "Paths from the root of the working directory's cell, or absolute" },
  flags: { json, ...projectFlags },
});

export const auditFilePackage = defineCommand({
  name: "audit file-package",
  summary: "Show the packages that files belong to",
  positionals: { usage: "PATH...", help: "The files", min: 1 },
  flags: { json, ...projectFlags },
});

export const auditPackageValues = defineCommand({
  name: "audit package-values",
  summary: "Show what PACKAGE files say of packages",
  positionals: { usage: "PACKAGE...", help: "Such as //app/server", min: 1 },
  flags: projectFlags,
});

export const auditPrelude = defineCommand({
  name: "audit prelude",
  summary: "List the names that the prelude gives to build files",
  flags: projectFlags,
});

export const auditVisibility = defineCommand({
  name: "audit visibility",
  summary: "Check that targets and all below them may see their dependencies, in every branch of each select",
  positionals: { usage: "[PATTERN...]", help: "The targets" },
  flags: projectFlags,
});

export const auditConfigurations = defineCommand({
  name: "audit configurations",
  summary: "Show the constraints of configurations",
  positionals: { usage: "[NAME#HASH...]", help: "As cquery prints them; by default all that the daemon has made" },
  flags: projectFlags,
});

// The `bk audit` commands that show configured targets and their outputs.

const targetFlags = { ...targetConfigurationFlags, ...targetUniverseFlags, ...commonFlags };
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
    ...targetFlags,
  },
});

export const auditSubtargets = defineCommand({
  name: "audit subtargets",
  summary: "List the sub-targets of targets",
  positionals: patterns,
  flags: { shallow: flag.boolean({ help: "Leave out the sub-targets of sub-targets" }), json, ...targetFlags },
});

export const auditClasspath = defineCommand({
  name: "audit classpath",
  summary: "List the jars that JVM targets need to run",
  positionals: optionalPatterns,
  flags: { json, ...targetFlags },
});

export const auditExecutionPlatformResolution = defineCommand({
  name: "audit execution-platform-resolution",
  summary: "Show the execution platforms of targets, and why others were skipped",
  positionals: optionalPatterns,
  flags: targetFlags,
});

export const auditAnalysisQueries = defineCommand({
  name: "audit analysis-queries",
  summary: "Show the results of the queries in targets' attributes",
  positionals: optionalPatterns,
  flags: { includeOutputs: flag.boolean({ help: "Also show the default outputs of each result" }), ...targetFlags },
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
  flags: { json, numThreads, keepGoing, failFast, noCache, ...targetFlags },
});

export const auditCommands: readonly CommandDeclaration[] = [
  auditAnalysisQueries,
  auditCell,
  auditConfig,
  auditConfigurations,
  auditExecutionPlatformResolution,
  auditFilePackage,
  auditIncludes,
  auditOutput,
  auditPackageValues,
  auditParse,
  auditPrelude,
  auditProviders,
  auditClasspath,
  auditSubtargets,
  auditDepFiles,
  auditUndeclared,
  auditVisibility,
];
