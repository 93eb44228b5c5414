// The `bk audit` commands that show config, cells and build files.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags, unusedConfigurationFlags } from "../../flags.ts";

const json = flag.boolean({ help: "Print JSON" });
const sharedFlags = { ...unusedConfigurationFlags, ...commonFlags };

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
    ...sharedFlags,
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
    ...sharedFlags,
  },
});

export const auditIncludes = defineCommand({
  name: "audit includes",
  summary: "List the files that build files load, directly or not",
  positionals: { usage: "[BUILD_FILE...]", help: "Paths from the root of the working directory's cell, or absolute" },
  flags: { json, ...sharedFlags },
});

export const auditFilePackage = defineCommand({
  name: "audit file-package",
  summary: "Show the packages that files belong to",
  positionals: { usage: "PATH...", help: "The files", min: 1 },
  flags: { json, ...sharedFlags },
});

export const auditPackageValues = defineCommand({
  name: "audit package-values",
  summary: "Show what PACKAGE files say of packages",
  positionals: { usage: "PACKAGE...", help: "Such as //app/server", min: 1 },
  flags: sharedFlags,
});

export const auditPrelude = defineCommand({
  name: "audit prelude",
  summary: "List the names that the prelude gives to build files",
  flags: sharedFlags,
});

export const auditVisibility = defineCommand({
  name: "audit visibility",
  summary: "Check that targets and all below them may see their dependencies, in every branch of each select",
  positionals: { usage: "[PATTERN...]", help: "The targets" },
  flags: sharedFlags,
});

export const auditConfigurations = defineCommand({
  name: "audit configurations",
  summary: "Show the constraints of configurations",
  positionals: { usage: "[NAME#HASH...]", help: "As cquery prints them; by default all that the daemon has made" },
  flags: sharedFlags,
});
