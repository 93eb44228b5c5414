// The client's entry point. Its start-up is most of a no-op build, so all that `bk build` does not need is `*.lazy.ts`.

import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { ExitCode, type RunRequest } from "@bk/protocol";
import { build } from "@bk/protocol/commands/build/build.ts";
import { matchCommand, parseOptions, splitLeadingFlags } from "./arguments/parse.ts";
import { runInDaemon } from "./connection/run.ts";
import { colorIsAllowed, printNote, stderrIsTerminal } from "./console/stdio.ts";
import { takeOverFromShell } from "./process/shell.ts";

async function main(argv: readonly string[]): Promise<number> {
  const hasArgfiles = argv.some((word) => word[0] === "@" || word.startsWith("--flagfile") || word.startsWith("--#"));
  const expandedArgv = hasArgfiles ? await (await import("./arguments/argfiles.lazy.ts")).expandArgfiles(argv) : argv;
  const asksVersion = expandedArgv[0] === "--version" || expandedArgv[0] === "-V";
  const { leading, rest } = asksVersion ? { leading: [], rest: ["version"] } : splitLeadingFlags(expandedArgv);
  // Declaring all the commands takes over a millisecond. They are in this bundle, but evaluated only here.
  const known = rest[0] === build.name ? [build] : (await import("@bk/protocol/commands/index.ts")).daemonCommands;
  const match = matchCommand(known, rest);
  if (match) {
    const options = parseOptions(match.command, [...leading, ...match.rest]) as unknown as RunRequest["options"];
    const command = { command: match.command.name, options, argv, expandedArgv };
    if (options.watch && !options.help) return (await import("./commands/watch.lazy.ts")).watch(command);
    if (!options.help) return runInDaemon(command);
  }
  const { runLocally } = await import("./commands/index.lazy.ts");
  return runLocally(leading, rest);
}

/** Each bundle has its own copy of the error classes, so errors are told apart by their fields. */
function fail(error: Error & { diagnostic?: Diagnostic; exitCode?: number }): number {
  const show = (diagnostic: Diagnostic): void => {
    printNote(renderDiagnostic(diagnostic, { color: stderrIsTerminal() && colorIsAllowed() }));
  };
  if (error.diagnostic) {
    show(error.diagnostic);
    return error.exitCode ?? (error.constructor.name === "EnvironmentError" ? ExitCode.infraError : ExitCode.userError);
  }
  const isSystemError = "syscall" in error;
  show(
    isSystemError
      ? { message: error.message }
      : { message: "internal error: this is a bug in bk", detail: error.stack },
  );
  return isSystemError ? ExitCode.infraError : ExitCode.unknownFailure;
}

process.on("uncaughtException", (error) => process.exit(fail(error)));
takeOverFromShell();
void main(process.argv.slice(2))
  .catch(fail)
  .then((exitCode) => process.exit(exitCode));
