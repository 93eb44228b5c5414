// The declarations of the `build` group of commands.

import type { CommandDeclaration } from "../../declaration.ts";
import { build } from "./build.ts";
import { run } from "./run.ts";

export const buildCommands: readonly CommandDeclaration[] = [build, run];
