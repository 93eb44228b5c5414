// Finds the Go modules and workspaces of a repository, and reads their go.mod and go.work, which `go` itself checks.

import type { Diagnostic } from "@bk/diagnostics";
import { unquote } from "@bk/prelude-tools/go/tokens.ts";
import { countOf } from "@bk/protocol";
import type { FoundWorkspaces, RepositoryFiles } from "../importing.ts";
import { commandIn, directoryOf, isBelow, isFixture, joinPaths, placeOfText, resolvePath } from "../manifests.ts";
import { PASSED_OVER } from "./ecosystem.ts";

export const MISSING_GO: Diagnostic = { message: "`go` is not on PATH", remedy: "install Go 1.22 or later" };

export function findWorkspaces(repository: RepositoryFiles): FoundWorkspaces {
  const holding = (name: string): string[] =>
    repository
      .filesNamed(name)
      .map(directoryOf)
      .filter((directory) => !PASSED_OVER.test(directory));
  const textAt = (directory: string, name: string): string | undefined => repository.text(joinPaths(directory, name));
  const modules = holding(MODULE_FILE);
  const all = [...new Set([...holding(WORK_FILE), ...modules])].filter((directory) => !isFixture(directory));
  const chosen = all.filter((directory) => !all.some((top) => isBelow(directory, top)));
  const errors: Diagnostic[] = chosen.length > 0 && !repository.hasProgram("go") ? [MISSING_GO] : [];
  const used = new Set(chosen);
  const workspaces = chosen.map((directory) => {
    const work = textAt(directory, WORK_FILE);
    if (work !== undefined) {
      const members = usedDirectories(directory, work);
      for (const member of members) used.add(member);
      return { directory, summary: `a workspace of ${countOf(members.length, "module")}` };
    }
    const text = textAt(directory, MODULE_FILE) ?? "";
    if (needsSums(text) && (textAt(directory, "go.sum") ?? textAt(directory, "vendor/modules.txt")) === undefined) {
      errors.push({
        message: `there is no ${joinPaths(directory, "go.sum")}, and bk builds only locked versions`,
        place: placeOfText(joinPaths(directory, MODULE_FILE), text, "require"),
        remedy: `run \`${commandIn(directory, "go mod tidy")}\``,
      });
    }
    return { directory, summary: `the module ${firstArgument(text, "module")}` };
  });
  const apart = modules.filter((directory) => !used.has(directory));
  const leftOut = {
    message: `${countOf(apart.length, "other Go module")} left out, as by \`go test ./...\`: ${apart.join(", ")}`,
    remedy: "to build one, add its directory to `[import] go` in .buckconfig",
  };
  return { workspaces, limits: apart.length > 0 ? [leftOut] : [], errors };
}

function needsSums(text: string): boolean {
  const replaced = directives(text, "replace").map(([path]) => path);
  return directives(text, "require").some(([path]) => !replaced.includes(path));
}

export const MODULE_FILE = "go.mod";
export const WORK_FILE = "go.work";

/** The arguments of each use of a directive, such as `require`, whether in a block or not. */
export function directives(text: string | undefined, verb: string): string[][] {
  const found: string[][] = [];
  let block: string | undefined;
  for (const line of text?.split("\n") ?? []) {
    const tokens = line.match(/\/\/.*|"(?:\\.|[^"\\])*"|`[^`]*`|[()]|(?:(?!\/\/)[^\s()])+/g) ?? [];
    const words = tokens.filter((word) => !word.startsWith("//")).map(unquote);
    if (words.at(-1) === ")") block = undefined;
    else if (words.at(-1) === "(") block = words[0];
    else if (words.length > 0 && (block ?? words.shift()) === verb) found.push(words);
  }
  return found;
}

export function firstArgument(text: string | undefined, verb: string): string | undefined {
  return directives(text, verb)[0]?.[0];
}

/** The directories that a go.work uses. */
export function usedDirectories(workspace: string, text: string): string[] {
  return directives(text, "use").map(([path]) => resolvePath(workspace, path));
}

/** The modules that `replace` maps to a local directory. */
export function replacingDirectories(base: string, text: string | undefined): [module: string, directory: string][] {
  const pairs = directives(text, "replace").map((words) => [words[0], words.at(-1) ?? ""]);
  return pairs.filter(([, path]) => /^[./]/.test(path)).map(([module, path]) => [module, resolvePath(base, path)]);
}
