// `bk starlark eval`.

import { defineLocalCommand } from "./local-command.ts";

export const starlarkEvalCommand = defineLocalCommand(
  {
    name: "starlark eval",
    summary: "Run a Starlark file, without a project",
    description: "What the file prints goes to stdout. `load` takes a path relative to the file that it is in.",
    positionals: { usage: "FILE", help: "The file to run", min: 1, max: 1 },
    flags: {},
  },
  async ({ args }) => (await import("./starlark-eval.lazy.ts")).evaluateAndPrint(args[0]),
);
