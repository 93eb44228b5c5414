// `bk import`.

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { type Diagnostic, UserError } from "@bk/diagnostics";
import { ecosystems } from "@bk/ecosystems/index.ts";
import { ExitCode, shellQuote } from "@bk/protocol";
import { printNote } from "../../console/stdio.ts";
import { findProjectRoot, workingDirectory } from "../../project.ts";
import { report } from "../ecosystems.ts";
import { defineLocalCommand } from "../local-command.ts";
import { importedAlready, writeImports } from "./project-files.ts";
import { openRepository } from "./repository.ts";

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
    for (const limit of limits) report({ ...limit, severity: "warning" });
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
    for (const error of errors) report(error);
    if (errors.length > 0) return ExitCode.userError;
    printNote(`Next: ${written === undefined ? "" : `cd ${shellQuote(written)} && `}bk test //...`);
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
