// The handlers of the `build` group of commands.

import type { Handler } from "../command.ts";
import { cleanStaleHandler } from "../storage/clean-stale.ts";
import { buildHandler } from "./build.ts";
import { runHandler } from "./run.ts";

export const buildHandlers: readonly Handler[] = [buildHandler, runHandler, cleanStaleHandler];
