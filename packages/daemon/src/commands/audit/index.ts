// The handlers of the `audit` group of commands.

import type { Handler } from "../command.ts";
import { auditCellHandler } from "./cell.ts";
import { auditConfigHandler } from "./config.ts";
import { auditConfigurationsHandler } from "./configurations.ts";
import { auditParseHandler } from "./parse.ts";

export const auditHandlers: readonly Handler[] = [
  auditCellHandler,
  auditConfigHandler,
  auditConfigurationsHandler,
  auditParseHandler,
];
