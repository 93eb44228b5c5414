// The arguments of `bk project`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags, executionFlags, targetConfigurationFlags } from "../../flags.ts";

export const IDES = ["intellij", "eclipse", "clangd"] as const;
export const IDE_NAMES = [...IDES, "ij"] as const;

export const projectCommand = defineCommand({
  name: "project",
  siblings: ["lookup"],
  summary: "Write or update the files of an IDE project",
  positionals: {
    usage: "[PATTERN...]",
    help: "The targets, with all that they depend on; by default //... at the root",
  },
  flags: {
    ide: flag.choice(IDE_NAMES, { help: "The IDE; by default `[project] ide`. `ij` is `intellij`" }),
    ...targetConfigurationFlags,
    ...executionFlags,
    ...commonFlags,
  },
});
