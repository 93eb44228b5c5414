// The handler of every command that runs in the daemon.

import { auditHandlers } from "./audit/index.ts";
import { buildHandlers } from "./build/index.ts";
import { bxlHandler } from "./bxl/bxl.ts";
import type { Handler } from "./command.ts";
import { configuredHandlers } from "./configured/index.ts";
import { profileHandlers } from "./profile/profile.ts";
import { completeHandler } from "./project/complete.ts";
import { expandExternalCellHandler } from "./project/expand-external-cell.ts";
import { projectHandler } from "./project/project.ts";
import { queryHandlers } from "./query/index.ts";
import { targetsHandlers } from "./targets/index.ts";
import { testHandler } from "./test/test.ts";

export const handlers: readonly Handler[] = [
  ...buildHandlers,
  testHandler,
  ...targetsHandlers,
  ...configuredHandlers,
  ...queryHandlers,
  ...auditHandlers,
  bxlHandler,
  projectHandler,
  ...profileHandlers,
  expandExternalCellHandler,
  completeHandler,
];
