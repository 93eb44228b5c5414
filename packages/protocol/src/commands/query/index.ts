// The declarations of the `query` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import { aquery, cquery, uquery } from "./queries.ts";

export const queryCommands: readonly CommandDeclaration[] = [uquery, cquery, aquery];
