// Every command that runs in the daemon.

import type { CommandDeclaration } from "../declaration.ts";
import { auditCommands } from "./audit/index.ts";
import { buildCommands } from "./build/index.ts";
import { configuredCommands } from "./configured/index.ts";
import { expandExternalCellCommand } from "./project/expand-external-cell.ts";
import { queryCommands } from "./query/index.ts";
import { targetsCommands } from "./targets/index.ts";

export const daemonCommands: readonly CommandDeclaration[] = [
  ...buildCommands,
  ...targetsCommands,
  ...configuredCommands,
  ...queryCommands,
  ...auditCommands,
  expandExternalCellCommand,
];
