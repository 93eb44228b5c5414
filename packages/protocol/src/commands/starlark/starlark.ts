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
