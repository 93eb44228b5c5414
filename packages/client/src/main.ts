// The client's entry point. Its start-up is most of a no-op build, so all that `bk build` does not need is `*.lazy.ts`.

import type { CommandDeclaration, RunRequest } from "@bk/protocol";
import { build } from "@bk/protocol/commands/build.ts";
import { matchCommand, parseOptions, splitLeadingFlags } from "./arguments/parse.ts";
import { runInDaemon } from "./connection/run.ts";
import { takeOverFromShell } from "./process/shell.ts";
import { reportFailure } from "./report-failure.ts";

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

process.on("uncaughtException", (error) => process.exit(reportFailure(error)));
takeOverFromShell();
void main(process.argv.slice(2))
  .catch(reportFailure)
  .then((exitCode) => process.exit(exitCode));
