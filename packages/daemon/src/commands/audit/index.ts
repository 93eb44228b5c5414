// The handlers of the `audit` group of commands.

import type { Handler } from "../command.ts";
import { auditAnalysisQueriesHandler } from "./analysis-queries.ts";
import { auditCellHandler } from "./cell.ts";
import { auditClasspathHandler } from "./classpath.ts";
import { auditConfigHandler } from "./config.ts";
import { auditConfigurationsHandler } from "./configurations.ts";
import { auditDepFilesHandler } from "./dep-files.ts";
import { auditExecutionPlatformsHandler } from "./execution-platforms.ts";
import { auditFilePackageHandler } from "./file-package.ts";
import { auditIncludesHandler } from "./includes.ts";
import { auditOutputHandler } from "./output.ts";
import { auditPackageValuesHandler } from "./package-values.ts";
import { auditParseHandler } from "./parse.ts";
import { auditPreludeHandler } from "./prelude.ts";
import { auditProvidersHandler } from "./providers.ts";
import { auditSubtargetsHandler } from "./subtargets.ts";
import { auditUndeclaredHandler } from "./undeclared.ts";
import { auditVisibilityHandler } from "./visibility.ts";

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
