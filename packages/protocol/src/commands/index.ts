// Every command that runs in the daemon.

import type { CommandDeclaration } from "../declaration.ts";
import { auditCommands } from "./audit.ts";
import { build } from "./build.ts";
import { complete, expandExternalCellCommand, projectCommand } from "./project.ts";
import { aquery, cquery, uquery } from "./queries.ts";
import { run } from "./run.ts";
import { bxl, docs, docsStarlark, profileAnalysis, profileLoading, starlarkLint } from "./starlark.ts";
import { ctargetsCommand, targetsCommand } from "./targets.ts";
import { test } from "./test.ts";

export const daemonCommands: readonly CommandDeclaration[] = [
  build,
  run,
  test,
  targetsCommand,
  ctargetsCommand,
  uquery,
  cquery,
  aquery,
  ...auditCommands,
  bxl,
  projectCommand,
  profileLoading,
  profileAnalysis,
  expandExternalCellCommand,
  complete,
  starlarkLint,
  docs,
  docsStarlark,
];
