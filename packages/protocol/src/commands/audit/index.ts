// The declarations of the `audit` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import {
  auditCell,
  auditConfig,
  auditConfigurations,
  auditFilePackage,
  auditIncludes,
  auditPackageValues,
  auditPrelude,
  auditVisibility,
} from "./project.ts";
import {
  auditAnalysisQueries,
  auditClasspath,
  auditDepFiles,
  auditExecutionPlatformResolution,
  auditOutput,
  auditParse,
  auditProviders,
  auditSubtargets,
  auditUndeclared,
} from "./targets.ts";

export const auditCommands: readonly CommandDeclaration[] = [
  auditAnalysisQueries,
  auditCell,
  auditConfig,
  auditConfigurations,
  auditExecutionPlatformResolution,
  auditFilePackage,
  auditIncludes,
  auditOutput,
  auditPackageValues,
  auditParse,
  auditPrelude,
  auditProviders,
  auditClasspath,
  auditSubtargets,
  auditDepFiles,
  auditUndeclared,
  auditVisibility,
];
