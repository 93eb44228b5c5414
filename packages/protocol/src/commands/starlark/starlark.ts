// The arguments of the commands that read Starlark files for people.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags } from "../../flags.ts";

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
