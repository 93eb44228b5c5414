// The arguments of `bk project`, `bk complete` and `bk expand-external-cell`.

import { defineCommand, flag } from "../declaration.ts";
import { commonFlags, executionFlags, targetConfigurationFlags } from "../flags.ts";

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

export const complete = defineCommand({
  name: "complete",
  summary: "List the ways to go on with a target's name, for shells and editors",
  flags: { target: flag.string({ value: "TEXT", help: "What has been typed, such as //app:se" }), ...commonFlags },
});

export const expandExternalCellCommand = defineCommand({
  name: "expand-external-cell",
  summary: "Copy an external cell into the project, for editing",
  positionals: { usage: "[CELL]", help: "The cell to copy to its path in [cells]", min: 0, max: 1 },
  flags: { ...commonFlags, allCells: flag.boolean({ help: "Copy every external cell" }) },
});
