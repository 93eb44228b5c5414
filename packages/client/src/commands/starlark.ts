// `bk starlark eval`, `bk fmt` and `bk lsp`.

import { flag } from "@bk/protocol";
import { distPath } from "@bk/protocol/installation.ts";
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

export const fmtCommand = defineLocalCommand(
  {
    name: "fmt",
    summary: "Format BUCK, PACKAGE, .bzl and .bxl files",
    description:
      "The layout is buildifier's. It lists the files that it changes, and leaves alone one that does not parse.",
    positionals: {
      usage: "[PATH...]",
      help: "Files and directories; by default the working directory. `-` formats stdin to stdout",
    },
    flags: { check: flag.boolean({ help: "Change nothing, and fail if a file is not formatted" }) },
  },
  async ({ args, check }) => (await import("./fmt.lazy.ts")).formatFiles(args, check),
);

export const lspCommand = defineLocalCommand(
  {
    name: "lsp",
    summary: "Serve an editor as the language server for build files",
    description: "It speaks the Language Server Protocol on stdin and stdout, and needs no daemon.",
    flags: {
      stdio: flag.boolean({ help: "Has no effect. Some editors pass it" }),
      clientProcessId: flag.integer({
        aliases: ["clientProcessId"],
        minimum: 1,
        value: "PID",
        help: "Exit when this process has ended",
      }),
    },
  },
  ({ clientProcessId }): Promise<number> => require(distPath("language-server.lazy.cjs")).serve(clientProcessId),
);
