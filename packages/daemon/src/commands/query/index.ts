// The handlers of the `query` group of commands.

import type { Handler } from "../command.ts";

export const queryHandlers: readonly Handler[] = [];
