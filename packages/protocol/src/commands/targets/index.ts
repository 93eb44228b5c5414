// The declarations of the `targets` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import { targetsCommand } from "./targets.ts";

export const targetsCommands: readonly CommandDeclaration[] = [targetsCommand];
