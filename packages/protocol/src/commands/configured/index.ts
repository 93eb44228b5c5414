// The declarations of the `configured` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";

export const configuredCommands: readonly CommandDeclaration[] = [];
