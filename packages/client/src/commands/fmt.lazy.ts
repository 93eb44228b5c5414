// What `bk fmt` does. It is apart to keep the parser out of the bundles of the other commands.

import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { decodeText, encodeLike } from "@bk/formats/text.ts";
import { Channel, ExitCode } from "@bk/protocol";
import { loadOffline } from "@bk/protocol/offline.ts";
import { formatText } from "@bk/starlark/format/format.ts";
import { printLine, printNote, write } from "../console/stdio.ts";
import { readWhole } from "../files/streams.ts";
import { findProjectRoot, workingDirectory } from "../project.ts";

export async function formatFiles(paths: readonly string[], onlyChecks: boolean): Promise<number> {
  if (paths.length === 1 && paths[0] === "-") return formatStdin(onlyChecks);
  const offline = loadOffline();
  const cwd = workingDirectory();
  let exitCode: number = ExitCode.success;
  for (const path of await offline.findStarlarkFiles(findProjectRoot(cwd), cwd, paths)) {
    try {
      const file = offline.openForEditing(cwd, path);
      const formatted = formatText(file.name, file.text);
      if (!file.differsFrom(formatted)) continue;
      if (onlyChecks) exitCode = ExitCode.userError;
      else file.save(formatted);
      printLine(file.name);
    } catch (error) {
      // The offline bundle has error classes of its own.
      const { diagnostic, syscall, message } = error as NodeJS.ErrnoException & { diagnostic?: Diagnostic };
      if (!diagnostic && !syscall) throw error;
      printNote(renderDiagnostic(diagnostic ?? { message }));
      exitCode = ExitCode.userError;
    }
  }
  return exitCode;
}

function formatStdin(onlyChecks: boolean): number {
  const bytes = readWhole("/dev/stdin");
  const text = decodeText(bytes, "<stdin>");
  const formatted = encodeLike(bytes, text, formatText("<stdin>", text));
  if (!onlyChecks) write(Channel.stdout, formatted);
  return onlyChecks && !formatted.equals(bytes) ? ExitCode.userError : ExitCode.success;
}
