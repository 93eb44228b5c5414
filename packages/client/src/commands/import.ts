// `bk import`: finds a repository's Cargo, Go, Node and uv workspaces, and sets bk up to build them.

import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { type Diagnostic, UserError } from "@bk/diagnostics";
import type { RepositoryFiles } from "@bk/ecosystems/importing.ts";
import { ecosystems } from "@bk/ecosystems/index.ts";
import { decodeText } from "@bk/formats/text.ts";
import { ExitCode } from "@bk/protocol";
import { loadOffline } from "@bk/protocol/offline.ts";
import { printDiagnostic, printNote } from "../console/stdio.ts";
import { findProjectRoot, workingDirectory } from "../project.ts";
import { isTaken, printNextCommand } from "./init.ts";
import { defineLocalCommand } from "./local-command.ts";

/** A value of .buckconfig cannot hold these. */
const UNWRITABLE = /[,\r\n]|^\s|[\s\\]$|\$\(/;

export const importCommand = defineLocalCommand(
  {
    name: "import",
    summary: "Build a repository from the manifests that it has",
    description: "It only notes in .buckconfig where they are, and never changes a line that exists.",
    positionals: { usage: "[PATH]", help: "The repository; by default this project, or the current directory", max: 1 },
    flags: {},
  },
  async ({ args: [written] }) => {
    const start = resolve(workingDirectory(), written ?? "");
    if (!statSync(start, { throwIfNoEntry: false })?.isDirectory()) throw new UserError(`${start} is not a directory`);
    const root = findProjectRoot(start) ?? start;
    const { added, limits, errors, foundAny } = await findWorkspaces(root);
    for (const limit of limits) printDiagnostic({ ...limit, severity: "warning" });
    if (!foundAny && errors.length === 0) {
      const names = ecosystems.map(({ manifests }) => manifests[0]).join(", ");
      throw new UserError(`there is nothing to import in ${root}`, {
        context: [`bk looks for ${names}`],
        remedy: "`bk init` starts a project with build files",
      });
    }
    const changes = foundAny ? writeImports(root, added) : [];
    for (const line of changes) printNote(line);
    if (foundAny && changes.length === 0) printNote("Nothing to change");
    for (const error of errors) printDiagnostic(error);
    if (errors.length > 0) return ExitCode.userError;
    printNextCommand(written, "test //...");
  },
);

interface Search {
  /** The directories that the config lacks, by ecosystem. */
  readonly added: Map<string, string[]>;
  readonly limits: Diagnostic[];
  readonly errors: Diagnostic[];
  foundAny: boolean;
}

async function findWorkspaces(root: string): Promise<Search> {
  const repository = openRepository(root);
  const already = importedAlready(root);
  const search: Search = { added: new Map(), limits: [], errors: [], foundAny: false };
  for (const { name, title, load } of ecosystems) {
    const { workspaces, limits, errors } = (await load()).find(repository);
    search.limits.push(...limits);
    search.errors.push(...errors);
    for (const { directory, summary } of workspaces) {
      const shown = directory || ".";
      const listed = already.get(name);
      search.foundAny = true;
      printNote(`Found ${title} in ${shown}: ${summary}`);
      if (UNWRITABLE.test(shown))
        search.limits.push({ message: `.buckconfig cannot name \`${shown}\``, remedy: "rename it" });
      else if (!listed) search.added.set(name, [...(search.added.get(name) ?? []), shown]);
      else if (!listed.some((each) => resolve(root, each) === resolve(root, shown)))
        search.limits.push({
          message: `\`${shown}\` is left out`,
          remedy: `add it to \`[import] ${name}\` in .buckconfig`,
        });
    }
  }
  return search;
}

// The few lines that `bk import` writes. It adds to a file, and never changes what is there.

const CONFIG = ".buckconfig";

/** What `[import]` says already: the directories, by ecosystem. */
function importedAlready(root: string): Map<string, string[]> {
  const values = loadOffline().sectionOfConfig(CONFIG, textOf(root, CONFIG), "import");
  return new Map([...values].map(([name, value]) => [name, value.split(",").map((each) => each.trim())]));
}

/** Returns a line for each file that it wrote. The config comes last, since it marks the import as done. */
function writeImports(root: string, added: ReadonlyMap<string, readonly string[]>): string[] {
  const ignoresOutput = /^(\/|\*\*\/)?buck-out\/?\s*$/m.test(textOf(root, ".gitignore"));
  const entries = [...added].map(([name, directories]) => `  ${name} = ${directories.join(", ")}`);
  const section = ["# bk derives targets from the manifests in these directories.", "[import]", ...entries];
  return [
    ...(ignoresOutput ? [] : [append(root, ".gitignore", ["/buck-out"])]),
    ...(isTaken(join(root, CONFIG)) || isTaken(join(root, ".buckroot")) ? [] : [append(root, ".buckroot", [])]),
    ...(added.size === 0 ? [] : [append(root, CONFIG, isTaken(join(root, CONFIG)) ? ["", ...section] : section)]),
  ];
}

function textOf(root: string, name: string): string {
  return isTaken(join(root, name)) ? decodeText(readFileSync(join(root, name)), name) : "";
}

function append(root: string, name: string, lines: readonly string[]): string {
  const path = join(root, name);
  const old = isTaken(path) ? readFileSync(path, "latin1") : undefined;
  if (old?.includes("\0")) {
    throw new UserError(`${name} is not UTF-8, so bk cannot add to it`, {
      detail: lines.join("\n"),
      remedy: "add these lines",
    });
  }
  const ending = old?.includes("\r\n") ? "\r\n" : "\n";
  appendFileSync(path, (!old || old.endsWith("\n") ? "" : ending) + lines.map((line) => line + ending).join(""));
  return old === undefined ? `Wrote ${name}` : `Added to ${name}`;
}

// The files of a repository, as the ecosystems see them when they look for their manifests.

const NOT_SOURCES = /(^|\/)(\.[^/]*|node_modules|buck-out)\//;

function openRepository(root: string): RepositoryFiles {
  const depthOf = (path: string): number => path.split("/").length;
  const all = listedByGit(root) ?? walk(root);
  const otherProjects = all.flatMap((path) => /^.+\/(?=\.buckroot$)/.exec(path) ?? []);
  const isOwn = (path: string): boolean =>
    !NOT_SOURCES.test(path) && !otherProjects.some((top) => path.startsWith(top));
  const paths = all.filter(isOwn).sort();
  const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
  return {
    filesNamed: (name) =>
      paths
        .filter((path) => basename(path) === name && isFile(join(root, path)))
        .sort((a, b) => depthOf(a) - depthOf(b)),
    text: (path) => (isFile(join(root, path)) ? decodeText(readFileSync(join(root, path)), path) : undefined),
    hasProgram: (name) => (process.env.PATH ?? "").split(delimiter).some((directory) => isFile(join(directory, name))),
  };
}

/** Nothing outside a git repository, or in a directory that one ignores as a whole. */
function listedByGit(root: string): string[] | undefined {
  const args = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  const { status, stdout } = spawnSync("git", args, { cwd: root, encoding: "utf8", maxBuffer: Infinity });
  return status === 0 && stdout !== "" ? [...new Set(stdout.split("\0"))] : undefined;
}

function walk(root: string): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const directory of pending) {
    const entries = readdirSync(join(root, directory), { withFileTypes: true });
    // Tools mark their own output with it.
    if (entries.some(({ name }) => name === "CACHEDIR.TAG")) continue;
    for (const entry of entries) {
      const path = directory + entry.name;
      if (!entry.isDirectory()) files.push(path);
      else if (!NOT_SOURCES.test(`${path}/`)) pending.push(`${path}/`);
    }
  }
  return files;
}
