// The handlers of the `audit` group of commands.

import type { Handler } from "../command.ts";
import {
  auditAnalysisQueriesHandler,
  auditClasspathHandler,
  auditProvidersHandler,
  auditSubtargetsHandler,
} from "./analysis.ts";
import { auditConfigHandler } from "./config.ts";
import { auditConfigurationsHandler, auditExecutionPlatformsHandler, auditVisibilityHandler } from "./configuration.ts";
import { auditDepFilesHandler } from "./dep-files.ts";
import {
  auditCellHandler,
  auditFilePackageHandler,
  auditIncludesHandler,
  auditPackageValuesHandler,
  auditPreludeHandler,
} from "./loading.ts";
import { auditOutputHandler, auditParseHandler } from "./output-paths.ts";
import { auditUndeclaredHandler } from "./undeclared.ts";

export const auditHandlers: readonly Handler[] = [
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
];
