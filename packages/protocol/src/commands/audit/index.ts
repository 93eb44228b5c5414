// The declarations of the `audit` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import { auditCell, auditConfig, auditConfigurations } from "./project.ts";
import { auditParse } from "./targets.ts";

export const auditCommands: readonly CommandDeclaration[] = [auditCell, auditConfig, auditConfigurations, auditParse];
