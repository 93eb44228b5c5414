// The handlers of the `targets` group of commands.

import type { Handler } from "../command.ts";
import { targets } from "./targets.ts";

export const targetsHandlers: readonly Handler[] = [targets];
