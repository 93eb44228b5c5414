// The client's entry point. Its start-up is most of a no-op build, so all that `bk build` does not need is `*.lazy.ts`.

import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { type CommandDeclaration, ExitCode, type RunRequest } from "@bk/protocol";
import { build } from "@bk/protocol/commands/build/build.ts";
import { matchCommand, parseOptions, splitLeadingFlags } from "./arguments/parse.ts";
import { runInDaemon } from "./connection/run.ts";
import { colorIsAllowed, printNote, stderrIsTerminal } from "./console/stdio.ts";
import { explainNativeModule } from "./native-module.ts";
import { takeOverFromShell } from "./process/shell.ts";

type Options = RunRequest["options"];

async function main(argv: readonly string[]): Promise<number> {
  let words = argv;
  let argfiles: readonly string[] = [];
  let start: () => Promise<number>;
  try {
    if (argv.some((word) => word[0] === "@" || word.startsWith("--flagfile") || word.startsWith("--#"))) {
      const expansion = await (await import("./arguments/argfiles.lazy.ts")).expandArgfiles(argv);
      words = expansion.words;
      argfiles = expansion.paths;
      if (expansion.error) throw expansion.error;
    }
    start = await chooseCommand(argv, words, argfiles);
  } catch (error) {
    (await import("./files/command-files.lazy.ts")).cleanUpAfterBadUsage(words);
    throw error;
  }
  return start();
}

/** Throws for a mistake in the command line. */
async function chooseCommand(
  argv: readonly string[],
  expandedArgv: readonly string[],
  argfiles: readonly string[],
): Promise<() => Promise<number>> {
  const asksVersion = expandedArgv[0] === "--version" || expandedArgv[0] === "-V";
  const { leading, rest } = asksVersion ? { leading: [], rest: ["version"] } : splitLeadingFlags(expandedArgv);
  // Declaring all the commands takes over a millisecond. They are in this bundle, but evaluated only here.
  const known = rest[0] === build.name ? [build] : (await import("@bk/protocol/commands/index.ts")).daemonCommands;
  const match = matchCommand(known, rest);
  const options = match && (parseOptions(match.command, [...leading, ...match.rest]) as unknown as Options);
  if (!match || !options || options.help)
    return (await import("./commands/index.lazy.ts")).chooseLocally(leading, rest);
  if ("argfiles" in options) options.argfiles = argfiles.map((value) => ({ flag: "flagfile", value }));
  return async () => {
    const files = namesFiles(match.command, options)
      ? (await import("./files/command-files.lazy.ts")).prepareFiles(match.command, options)
      : undefined;
    const command = { command: match.command.name, options, argv, expandedArgv, files };
    return options.watch ? (await import("./commands/watch.lazy.ts")).watch(command) : runInDaemon(command);
  };
}

function namesFiles({ name, flags }: CommandDeclaration, options: Options): boolean {
  if (name === "bxl" || options.configFile.length > 0 || process.env.BK_EXTRA_CONFIG) return true;
  return Object.entries(options).some(([key, value]) => value !== undefined && flags[key]?.writes);
}

/** Each bundle has its own copy of the error classes, so errors are told apart by their fields. */
function fail(error: Error & { diagnostic?: Diagnostic; exitCode?: number }): number {
  const show = (diagnostic: Diagnostic): void => {
    printNote(renderDiagnostic(diagnostic, { color: stderrIsTerminal() && colorIsAllowed() }));
  };
  const rebuild = explainNativeModule(`${error.message}\n${error.diagnostic?.detail}`);
  if (rebuild) {
    show(rebuild);
    return error.exitCode ?? ExitCode.infraError;
  }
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
