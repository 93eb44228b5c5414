// Every command that runs in the daemon.

import type { CommandDeclaration } from "../declaration.ts";
import { auditCommands } from "./audit/index.ts";
import { buildCommands } from "./build/index.ts";
import { bxl } from "./bxl/bxl.ts";
import { configuredCommands } from "./configured/index.ts";
import { profileAnalysis, profileLoading } from "./profile/profile.ts";
import { complete } from "./project/complete.ts";
import { expandExternalCellCommand } from "./project/expand-external-cell.ts";
import { projectCommand } from "./project/project.ts";
import { queryCommands } from "./query/index.ts";
import { targetsCommands } from "./targets/index.ts";
import { test } from "./test/test.ts";

export const daemonCommands: readonly CommandDeclaration[] = [
  ...buildCommands,
  test,
  ...targetsCommands,
  ...configuredCommands,
  ...queryCommands,
  ...auditCommands,
  bxl,
  projectCommand,
  profileLoading,
  profileAnalysis,
  expandExternalCellCommand,
  complete,
];
