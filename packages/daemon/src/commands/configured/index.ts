// The handlers of the `configured` group of commands.

import type { Handler } from "../command.ts";
import { ctargetsHandler } from "./ctargets.ts";

export const configuredHandlers: readonly Handler[] = [ctargetsHandler];
