// `bk expand-external-cell`: copies the files of an external cell to its place in the project.

import { cp } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { expandExternalCellCommand } from "@bk/protocol/commands/project.ts";
import { defineHandler } from "./command.ts";

export const expandExternalCellHandler = defineHandler(
  expandExternalCellCommand,
  async ({ args: [alias], allCells }, { workspace: { project, files }, ctx, invocation }) => {
    if ((alias === undefined) === !allCells) throw new UserError("name one cell, or give --all-cells");
    const cells = project.cells(ctx);
    const aliases = project.aliasesAt(ctx, invocation.cwd);
    const chosen = allCells ? cells.all.filter(({ external }) => external) : [cells.get(aliases.resolve(alias))];
    for (const { name, path, external } of chosen) {
      if (!external) throw new UserError(`\`${name}\` is not an external cell`);
      const destination = join(project.root, path);
      if (ctx.getSync(files.listing(destination))?.length) {
        throw new UserError(`\`${path}\` already has files`, { remedy: "move them away first" });
      }
      await cp(external.directory, destination, { recursive: true, verbatimSymlinks: true });
      invocation.print(`Copied ${name} to ${path}. To use the copy, remove \`${name}\` from [external_cells].`);
    }
  },
);
