// The commands that need no running daemon, help, and the error for a command that does not exist.

import { didYouMean, UserError } from "@bk/diagnostics";
import { ecosystemCommands } from "@bk/ecosystems/index.ts";
import { type CommandDeclaration, ExitCode, type RunRequest } from "@bk/protocol";
import { daemonCommands } from "@bk/protocol/commands/index.ts";
import { docs } from "@bk/protocol/commands/starlark.ts";
import { loadOffline } from "@bk/protocol/offline.ts";
import { matchCommand, parseOptions } from "../arguments/parse.ts";
import { runInDaemon } from "../connection/run.ts";
import { printDiagnostic, printLine, printNote } from "../console/stdio.ts";
import { findProjectRoot, findScope, workingDirectory } from "../project.ts";
import { cacheExportCommand, cacheImportCommand, cacheStatsCommand } from "./cache.ts";
import { cleanCommand } from "./clean.ts";
import { completionCommand } from "./completion.ts";
import { killCommand, serverCommand, statusCommand } from "./daemon.ts";
import { commandHelp, listHelp } from "./help.ts";
import { importCommand } from "./import.ts";
import { initCommand } from "./init.ts";
import { defineLocalCommand, type LocalCommand } from "./local-command.ts";
import { daemonDirCommand, projectLookupCommand, rootCommand } from "./locations.ts";
import { logCommands } from "./log/index.ts";
import { fmtCommand, lspCommand, starlarkEvalCommand } from "./starlark.ts";

/** The commands that ecosystems add, such as `bk maven`, given what they need of the client. */
const commandsOfEcosystems = ecosystemCommands<LocalCommand>(defineLocalCommand, {
  workingDirectory,
  isInProject: () => findProjectRoot(workingDirectory()) !== undefined,
  projectRoot: () => findScope({ isolationDir: undefined }).root,
  cacheDirectory: () => loadOffline().cacheDirectory(process.env),
  printLine,
  printNote,
  report: printDiagnostic,
  warn: (diagnostic) => printDiagnostic({ ...diagnostic, severity: "warning" }),
});

/** The version in package.json, set by the bundler. */
declare const BK_VERSION: string;

const versionCommand = defineLocalCommand({ name: "version", summary: "Print bk's version", flags: {} }, () =>
  printLine(`bk ${BK_VERSION}`),
);

const helpCommand = defineLocalCommand(
  {
    name: "help",
    summary: "Describe a command, rule, macro or builtin",
    positionals: { usage: "[COMMAND...|NAME]", help: "A command, or else what `bk docs` takes" },
    flags: {},
  },
  async (options) => {
    const { args } = options;
    const isCommand = args.length !== 1 || firstWords().includes(args[0]);
    if (isCommand) return printLine(helpFor(args));
    const meant = didYouMean(args[0], firstWords(), (name) => `the command \`bk ${name}\``);
    if (findProjectRoot(workingDirectory()) === undefined) {
      throw new UserError(`unknown command \`bk ${args[0]}\``, {
        remedy: meant ?? "see `bk --help`; to look up a rule, run this in a project, which `bk init` makes",
      });
    }
    const argv = process.argv.slice(2);
    const all = { ...parseOptions(docs, []), ...options } as unknown as RunRequest["options"];
    const exitCode = await runInDaemon({ command: docs.name, options: all, argv, expandedArgv: argv });
    if (exitCode === ExitCode.userError && meant) printNote(meant);
    return exitCode;
  },
);

function firstWords(): string[] {
  return allCommands.flatMap(({ name, aliases = [] }) => [name, ...aliases]).map((name) => name.split(" ")[0]);
}

const localCommands: readonly LocalCommand[] = [
  projectLookupCommand,
  initCommand,
  importCommand,
  ...logCommands,
  ...commandsOfEcosystems,
  fmtCommand,
  lspCommand,
  starlarkEvalCommand,
  rootCommand,
  daemonDirCommand,
  cacheStatsCommand,
  cacheExportCommand,
  cacheImportCommand,
  cleanCommand,
  statusCommand,
  serverCommand,
  killCommand,
  completionCommand(() => allCommands),
  versionCommand,
  helpCommand,
];
const allCommands: readonly CommandDeclaration[] = [...daemonCommands, ...localCommands];

/** Gives what runs the command, and returns the exit code. A daemon's command comes here only for its help. */
export function chooseLocally(leading: readonly string[], words: readonly string[]): () => Promise<number> {
  const match = matchCommand(localCommands, words);
  const options = match && parseOptions(match.command, [...leading, ...match.rest]);
  if (match && options && !options.help) return async () => (await match.command.run(options)) ?? ExitCode.success;
  const asksForHelp = [...leading, ...words].some((word) => word === "--help" || word === "-h");
  const help = helpFor(words.filter((word) => word !== "--help" && word !== "-h"));
  return async () => {
    (asksForHelp ? printLine : printNote)(help);
    return asksForHelp ? ExitCode.success : ExitCode.userError;
  };
}

function helpFor(words: readonly string[]): string {
  const command = matchCommand(allCommands, words)?.command;
  if (command) return commandHelp(command);
  const group = allCommands.filter(({ name }) => name.startsWith(`${words[0]} `));
  if (words.length === 0) return listHelp("bk", allCommands);
  if (words.length === 1 && group.length > 0) return listHelp(`bk ${words[0]}`, group);

  const position = group.length > 0 ? 1 : 0;
  const prefix = ["bk", ...words.slice(0, position)].join(" ");
  const names = (position ? group : allCommands).flatMap(({ name, aliases = [] }) => [name, ...aliases]);
  const candidates = names.map((name) => name.split(" ")[position] ?? name);
  throw new UserError(`unknown command \`${prefix} ${words[position]}\``, {
    remedy: didYouMean(words[position], candidates, (name) => `\`${prefix} ${name}\``) ?? `see \`${prefix} --help\``,
  });
}
