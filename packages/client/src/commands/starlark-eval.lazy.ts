// Keeps the Starlark compiler out of the bundles of the other commands.

import { evaluateFile } from "@bk/starlark";
import { printLine } from "../console/stdio.ts";

export function evaluateAndPrint(file: string): void {
  evaluateFile(file, { print: printLine });
}
