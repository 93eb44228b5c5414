// The declarations of the `build` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";

export const buildCommands: readonly CommandDeclaration[] = [];
