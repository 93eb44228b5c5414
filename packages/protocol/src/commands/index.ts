// Every command that runs in the daemon.

import type { CommandDeclaration } from "../declaration.ts";
import { auditCommands } from "./audit/index.ts";
import { build } from "./build/build.ts";
import { run } from "./build/run.ts";
import { bxl } from "./bxl/bxl.ts";
import { profileAnalysis, profileLoading } from "./profile/profile.ts";
import { complete, expandExternalCellCommand, projectCommand } from "./project/project.ts";
import { aquery, cquery, uquery } from "./query/queries.ts";
import { docs, docsStarlark, starlarkLint } from "./starlark/starlark.ts";
import { ctargetsCommand, targetsCommand } from "./targets/targets.ts";
import { test } from "./test/test.ts";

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
