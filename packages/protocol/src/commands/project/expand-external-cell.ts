// The arguments of `bk expand-external-cell`.

import { defineCommand, flag } from "../../declaration.ts";
import { commonFlags } from "../../flags.ts";

export const expandExternalCellCommand = defineCommand({
  name: "expand-external-cell",
  summary: "Copy an external cell into the project, for editing",
  positionals: { usage: "[CELL]", help: "The cell to copy to its path in [cells]", min: 0, max: 1 },
  flags: { ...commonFlags, allCells: flag.boolean({ help: "Copy every external cell" }) },
});
