// `bk audit prelude`.

import { UserError } from "@bk/diagnostics";
import { auditPrelude } from "@bk/protocol/commands/audit/project.ts";
import { FieldsObject, typeName } from "@bk/starlark";
import { sortedByKey } from "../../loading/starlark-json.ts";
import { defineHandler } from "../command.ts";

export const auditPreludeHandler = defineHandler(auditPrelude, async (_options, { workspace, ctx, stdout }) => {
  const id = workspace.loader.prelude(ctx);
  if (!id) throw new UserError("this project has no prelude", { remedy: "a prelude is a cell named `prelude`" });
  const { exports } = await workspace.loader.module(ctx, id);
  const symbols = new Map(exports);
  const native = exports.get("native");
  if (native instanceof FieldsObject)
    for (const [at, name] of native.names.entries()) symbols.set(name, native.values[at]);
  for (const [name, value] of sortedByKey(symbols)) stdout.write(`${name}: ${typeName(value)}\n`);
});
