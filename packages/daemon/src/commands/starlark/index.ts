// The commands that read Starlark files for people. Their code is evaluated when one is first run.

import { docs, docsStarlark, starlarkLint } from "@bk/protocol/commands/starlark.ts";
import { defineHandler, type Handler } from "../command.ts";

export const starlarkHandlers: readonly Handler[] = [
  defineHandler(starlarkLint, async (options, context) => (await import("./lint.ts")).lint(options, context)),
  defineHandler(docsStarlark, async (options, context) =>
    (await import("./module-docs.ts")).moduleDocs(options, context),
  ),
  defineHandler(docs, async (options, context) => (await import("./docs.ts")).docs(options, context)),
];
