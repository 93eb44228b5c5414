// The handlers of the `query` group of commands.

import type { Handler } from "../command.ts";
import { aqueryHandler } from "./aquery.ts";
import { cqueryHandler } from "./cquery.ts";
import { uqueryHandler } from "./uquery.ts";

export const queryHandlers: readonly Handler[] = [uqueryHandler, cqueryHandler, aqueryHandler];
