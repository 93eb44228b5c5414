// The handlers of the `audit` group of commands.

import type { Handler } from "../command.ts";

export const auditHandlers: readonly Handler[] = [];
