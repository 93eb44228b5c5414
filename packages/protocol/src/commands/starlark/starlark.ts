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
  summary: "Describe rules, macros, providers and builtins, from their declarations",
  description: "It prints Markdown. Without an argument, it lists the names that build files have without a `load`.",
  positionals: {
    usage: "[NAME|FILE[:NAME]...]",
    help: "Such as genrule, attrs.dep, rules/defs.bzl, or //rules:defs.bzl:my_rule",
  },
  flags: { json: flag.boolean({ help: "Print a JSON list, with the attributes as data" }), ...commonFlags },
});
