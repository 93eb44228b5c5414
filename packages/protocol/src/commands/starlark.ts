// The arguments of the commands about Starlark code: those that lint and document it, `bk bxl` and `bk profile`.

import { defineCommand, flag } from "../declaration.ts";
import {
  commonFlags,
  executionFlags,
  targetConfigurationFlags,
  targetUniverseFlags,
  unusedConfigurationFlags,
} from "../flags.ts";
import { build } from "./build.ts";

export const starlarkLint = defineCommand({
  name: "starlark lint",
  summary: "Find mistakes in Starlark files without building",
  description:
    "It finds unused loads and variables, undefined and shadowed names, unreachable code, repeated keys, and calls that cannot work. The comment `# bk-lint: ignore CHECK` silences a finding on its line or the next.",
  positionals: { usage: "[PATH...]", help: "Files and directories; by default the working directory" },
  flags: {
    fix: flag.boolean({ help: "Remove unused loads" }),
    json: flag.boolean({ help: "Print a JSON list of the findings" }),
    ...commonFlags,
  },
});

export const docs = defineCommand({
  name: "docs",
  siblings: ["starlark"],
  summary: "Describe rules, macros, providers and builtins",
  description: "It prints Markdown. Without an argument, it lists the names that build files have without a `load`.",
  positionals: {
    usage: "[NAME|FILE[:NAME]...]",
    help: "Such as genrule, attrs.dep, rules/defs.bzl, or //rules:defs.bzl:my_rule",
  },
  flags: { json: flag.boolean({ help: "Print a JSON list, with the attributes as data" }), ...commonFlags },
});

export const docsStarlark = defineCommand({
  name: "docs starlark",
  summary: "Export the documentation of .bzl files in Buck2's formats",
  positionals: { usage: "[FILE[:NAME]...]", help: "Such as //rules:defs.bzl or //rules:defs.bzl:my_rule" },
  flags: {
    format: flag.choice(["json", "markdown_files"], { value: "FORMAT", help: "By default JSON, on stdout" }),
    outputDir: flag.string({ value: "DIR", help: "Where to write CELL/FILE/index.md for each file" }),
    ...commonFlags,
  },
});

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
