// The declarations of the `audit` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";

export const auditCommands: readonly CommandDeclaration[] = [];
