// The declarations of the `targets` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";

export const targetsCommands: readonly CommandDeclaration[] = [];
