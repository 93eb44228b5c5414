// The handlers of the `targets` group of commands.

import type { Handler } from "../command.ts";

export const targetsHandlers: readonly Handler[] = [];
