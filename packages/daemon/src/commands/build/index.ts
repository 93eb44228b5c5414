// The handlers of the `build` group of commands.

import type { Handler } from "../command.ts";
import { buildHandler } from "./build.ts";

export const buildHandlers: readonly Handler[] = [buildHandler];
