// The handler of every command that runs in the daemon.

import { withAffected } from "./affected/affected.ts";
import { auditHandlers } from "./audit/index.ts";
import { buildHandler } from "./build/build.ts";
import { runHandler } from "./build/run.ts";
import { bxlHandler } from "./bxl/bxl.ts";
import type { Handler } from "./command.ts";
import { profileHandlers } from "./profile/profile.ts";
import { completeHandler } from "./project/complete.ts";
import { expandExternalCellHandler } from "./project/expand-external-cell.ts";
import { projectHandler } from "./project/project.ts";
import { aqueryHandler, cqueryHandler, uqueryHandler } from "./query/queries.ts";
import { starlarkHandlers } from "./starlark/index.ts";
import { cleanStaleHandler } from "./storage/clean-stale.ts";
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
  ...auditHandlers,
  bxlHandler,
  projectHandler,
  ...profileHandlers,
  expandExternalCellHandler,
  completeHandler,
  ...starlarkHandlers,
];
