// The compilation database, from the commands that the build itself would run.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { RunAction } from "../analysis/action.ts";
import { Run } from "../analysis/actions/run-action.ts";
import type { ActionInput, Artifact } from "../analysis/artifact.ts";
import { AQUERY_PLACEHOLDER, configuredPath, inputPath, type PathResolver } from "../analysis/layout.ts";
import { outputsOf } from "../analysis/outputs.ts";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { Ctx } from "../events/invocation.ts";
import { remember } from "../general/collections.ts";
import { baseName, compareText } from "../project/paths.ts";
import { buildWhatBuilds, type IdeServices } from "./services.ts";
import { readIfPresent } from "./writing/disk.ts";

interface CompileCommand {
  readonly directory: string;
  readonly file: string;
  readonly arguments: readonly string[];
}

const SOURCE = /\.(c|C|cc|cpp|cxx|c\+\+|cppm|m|mm|cu|hip)$/;
const COMPILER = /(^|-)(cc|c\+\+|gcc|g\+\+|clang|clang\+\+|nvcc)(-[\d.]+)?$/;
/** clang-tidy drops `-MD` and `-MF` but not this spelling, and would write into buck-out. */
const DEP_FILE_FLAG = "-Wp,-MD,";
/** Meta's prelude declares its compile actions only while building, and offers this sub-target instead. */
const DATABASE_SUB_TARGET = "compilation-database";

/** For the targets and all that they depend on but tools. Sorted by file; a file compiled twice has its first command. */
export async function compileCommands(
  services: IdeServices,
  ctx: Ctx,
  roots: readonly ConfiguredLabel[],
): Promise<CompileCommand[]> {
  const { analyzer, executor } = services;
  const labels = await withDependencies(services, ctx, roots);
  const unbuilt: PathResolver = { ...executor.paths(ctx), contentHash: () => AQUERY_PLACEHOLDER };
  const compiles: RunAction[] = [];
  const databases: Artifact[] = [];
  const needed = new Set<ActionInput>();
  for (const { providers, actions } of await ctx.getAll(labels.map((label) => analyzer.analysis(label)))) {
    const offered = providers.defaultInfo.field("sub_targets").get(DATABASE_SUB_TARGET);
    if (offered) {
      const { defaultOutputs, otherOutputs } = outputsOf(offered);
      databases.push(...defaultOutputs);
      for (const input of [...defaultOutputs, ...otherOutputs]) needed.add(input);
      continue;
    }
    for (const declared of actions.filter((each) => each instanceof Run)) {
      const action = analyzer.lower(ctx, declared);
      if (action.kind !== "run" || compiledBy(action, unbuilt).files.length === 0) continue;
      compiles.push(action);
      for (const input of action.inputs) needed.add(input);
    }
  }
  await buildWhatBuilds(services, ctx, needed);
  const all = [
    ...compiles.flatMap(commandReader(services, ctx)),
    ...databases.flatMap((each) => readDatabase(services, each)),
  ];
  const byFile = new Map(all.toReversed().map((command) => [command.file, command]));
  return [...byFile.values()].sort((a, b) => compareText(a.file, b.file));
}

async function withDependencies(
  { configurator }: IdeServices,
  ctx: Ctx,
  roots: readonly ConfiguredLabel[],
): Promise<ConfiguredLabel[]> {
  const labels = new Set(roots);
  for (const label of labels) for (const dep of (await configurator.require(ctx, label)).deps) labels.add(dep);
  return [...labels];
}

/** The C-family sources among its arguments, if it is a compiler by its category or by its program's name. */
function compiledBy(action: RunAction, paths: PathResolver): { argv: string[]; files: string[] } {
  const sources = action.inputs
    .flatMap((input) => (input.kind === "projection" ? [] : inputPath(input, paths)))
    .filter((path) => SOURCE.test(path));
  if (sources.length === 0) return { argv: [], files: [] };
  const { exe, args } = action.render(paths);
  const argv = [...exe, ...args];
  const isCompiler = /(^|_)compile$/.test(action.category) || COMPILER.test(baseName(argv[0]));
  return { argv, files: isCompiler ? sources.filter((path) => argv.includes(path)) : [] };
}

/** Argument files are expanded, since clangd notices changes only in the database itself. */
function commandReader(services: IdeServices, ctx: Ctx): (action: RunAction) => CompileCommand[] {
  const { root, executor, graph } = services;
  const built = executor.paths(ctx);
  const paths: PathResolver = {
    ...built,
    contentHash: (artifact) =>
      graph.peek(executor.content(artifact))?.ok ? built.contentHash(artifact) : AQUERY_PLACEHOLDER,
  };
  const responses = new Map<string, string[] | undefined>();
  const read = (path: string): string[] | undefined =>
    remember(responses, path, () => {
      const bytes = readIfPresent(root, posix.relative(root, posix.resolve(root, path)));
      return bytes && splitResponseFile(bytes.toString());
    });
  return (action) => {
    const { argv, files } = compiledBy(action, paths);
    // A command may name several sources, and an entry is for one.
    const argumentsFor = (file: string): string[] =>
      argv.filter((arg) => arg === file || !(files.includes(arg) || arg.startsWith(DEP_FILE_FLAG)));
    return files.map((file) => ({ directory: root, file, arguments: expandResponseFiles(argumentsFor(file), read) }));
  };
}

/** Its entries name the project's root `.`, which clangd would take from wherever it was started. */
function readDatabase({ root, outDir, graph, executor }: IdeServices, database: Artifact): CompileCommand[] {
  if (!graph.peek(executor.onDisk(database))?.ok) return [];
  const path = configuredPath(outDir, database);
  try {
    const entries: CompileCommand[] = JSON.parse(String(readIfPresent(root, path)));
    return entries.map((entry) => ({
      ...entry,
      directory: posix.resolve(root, entry.directory),
      file: posix.normalize(entry.file),
    }));
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
    throw new UserError(`\`${path}\` is not a compilation database`, {
      remedy: `the sub-target \`[${DATABASE_SUB_TARGET}]\` must be a JSON list of objects with \`directory\` and \`file\``,
    });
  }
}

// Replaces `@FILE` arguments by what the file says, as GCC and Clang read it.

const MAX_DEPTH = 16;
const WORD = /(?:\\.|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[^ \t\r\n\\])+/gs;
const QUOTED = /\\(.)|"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'/gs;

/** Unlike in a shell, a backslash escapes inside single quotes too. */
export function splitResponseFile(text: string): string[] {
  return (text.match(WORD) ?? []).map((word) =>
    word.replace(QUOTED, (_, escaped, double, single) => escaped ?? (double ?? single).replace(/\\(.)/gs, "$1")),
  );
}

/** An argument whose file `read` cannot find stays as it is. */
function expandResponseFiles(
  args: readonly string[],
  read: (path: string) => readonly string[] | undefined,
  depth = 0,
): string[] {
  return args.flatMap((arg) => {
    const words = arg.startsWith("@") && depth < MAX_DEPTH ? read(arg.slice(1)) : undefined;
    return words ? expandResponseFiles(words, read, depth + 1) : arg;
  });
}
