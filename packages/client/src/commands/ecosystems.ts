// The commands that ecosystems add, and what the client lends them.

import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { ecosystemCommands } from "@bk/ecosystems/index.ts";
import { colorIsAllowed, printLine, printNote, stderrIsTerminal } from "../console/stdio.ts";
import { loadOffline } from "../offline.ts";
import { findProjectRoot, findScope, workingDirectory } from "../project.ts";
import { defineLocalCommand, type LocalCommand } from "./local-command.ts";

export const commandsOfEcosystems = ecosystemCommands<LocalCommand>(defineLocalCommand, {
  workingDirectory,
  isInProject: () => findProjectRoot(workingDirectory()) !== undefined,
  projectRoot: () => findScope({ isolationDir: undefined }).root,
  cacheDirectory: () => loadOffline().cacheDirectory(process.env),
  printLine,
  printNote,
  report,
  warn: (diagnostic) => report({ ...diagnostic, severity: "warning" }),
});

export function report(diagnostic: Diagnostic): void {
  printNote(renderDiagnostic(diagnostic, { color: stderrIsTerminal() && colorIsAllowed() }));
}
