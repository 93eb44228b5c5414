// The handlers of the `configured` group of commands.

import type { Handler } from "../command.ts";

export const configuredHandlers: readonly Handler[] = [];
