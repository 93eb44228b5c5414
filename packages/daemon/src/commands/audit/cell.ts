// `bk audit cell`.

import { join } from "node:path";
import { auditCell } from "@bk/protocol/commands/audit/project.ts";
import { writeJson } from "../../loading/json.ts";
import { defineHandler } from "../command.ts";

export const auditCellHandler = defineHandler(auditCell, async (options, { workspace, ctx, invocation, stdout }) => {
  const cells = workspace.project.cells(ctx);
  const aliases = workspace.project.aliasesAt(ctx, invocation.cwd);
  const everyName = options.aliases ? [...aliases.names.keys()] : cells.all.map(({ name }) => name);
  const names = options.args.length > 0 ? options.args : everyName;
  const paths = new Map(names.map((name) => [name, join(workspace.root, cells.get(aliases.resolve(name)).path)]));
  if (options.json) stdout.write(`${writeJson(options.pathsOnly ? [...paths.values()] : paths, "")}\n`);
  else for (const [name, path] of paths) stdout.write(options.pathsOnly ? `${path}\n` : `${name}: ${path}\n`);
});
