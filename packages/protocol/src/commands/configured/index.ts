// The declarations of the `configured` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import { ctargetsCommand } from "./ctargets.ts";

export const configuredCommands: readonly CommandDeclaration[] = [ctargetsCommand];
