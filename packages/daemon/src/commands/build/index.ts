// The handlers of the `build` group of commands.

import type { Handler } from "../command.ts";

export const buildHandlers: readonly Handler[] = [];
