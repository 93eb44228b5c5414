// The declarations of the `query` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";

export const queryCommands: readonly CommandDeclaration[] = [];
