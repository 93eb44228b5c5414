// The handler of every command that runs in the daemon.

import { docs, docsStarlark, starlarkLint } from "@bk/protocol/commands/starlark.ts";
import { withAffected } from "./affected/affected.ts";
import {
  auditAnalysisQueriesHandler,
  auditClasspathHandler,
  auditProvidersHandler,
  auditSubtargetsHandler,
} from "./audit/analysis.ts";
import { auditConfigHandler } from "./audit/config.ts";
import {
  auditConfigurationsHandler,
  auditExecutionPlatformsHandler,
  auditVisibilityHandler,
} from "./audit/configuration.ts";
import { auditDepFilesHandler } from "./audit/dep-files.ts";
import {
  auditCellHandler,
  auditFilePackageHandler,
  auditIncludesHandler,
  auditPackageValuesHandler,
  auditPreludeHandler,
} from "./audit/loading.ts";
import { auditOutputHandler, auditParseHandler } from "./audit/output-paths.ts";
import { auditUndeclaredHandler } from "./audit/undeclared.ts";
import { buildHandler } from "./build/build.ts";
import { runHandler } from "./build/run.ts";
import { bxlHandler } from "./bxl.ts";
import { cleanStaleHandler } from "./clean-stale.ts";
import { defineHandler, type Handler } from "./command.ts";
import { completeHandler } from "./complete.ts";
import { expandExternalCellHandler } from "./expand-external-cell.ts";
import { projectHandler } from "./ide-project.ts";
import { profileHandlers } from "./profile/profile.ts";
import { aqueryHandler, cqueryHandler, uqueryHandler } from "./query.ts";
import { ctargetsHandler } from "./targets/ctargets.ts";
import { targetsHandler } from "./targets/targets.ts";
import { testHandler } from "./test/test.ts";

export const handlers: readonly Handler[] = [
  withAffected(buildHandler),
  runHandler,
  cleanStaleHandler,
  withAffected(testHandler),
  withAffected(targetsHandler),
  ctargetsHandler,
  uqueryHandler,
  cqueryHandler,
  aqueryHandler,
  auditAnalysisQueriesHandler,
  auditCellHandler,
  auditClasspathHandler,
  auditConfigHandler,
  auditConfigurationsHandler,
  auditDepFilesHandler,
  auditExecutionPlatformsHandler,
  auditFilePackageHandler,
  auditIncludesHandler,
  auditOutputHandler,
  auditPackageValuesHandler,
  auditParseHandler,
  auditPreludeHandler,
  auditProvidersHandler,
  auditSubtargetsHandler,
  auditUndeclaredHandler,
  auditVisibilityHandler,
  bxlHandler,
  projectHandler,
  ...profileHandlers,
  expandExternalCellHandler,
  completeHandler,
  // The code of these is evaluated when one is first run.
  defineHandler(starlarkLint, async (options, context) => (await import("./starlark/lint.ts")).lint(options, context)),
  defineHandler(docsStarlark, async (options, context) =>
    (await import("./starlark/module-docs.ts")).moduleDocs(options, context),
  ),
  defineHandler(docs, async (options, context) => (await import("./starlark/docs.ts")).docs(options, context)),
];
