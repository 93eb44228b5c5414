// Finds the Go modules and workspaces of a repository.

import type { Diagnostic } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { Findings, Repository } from "../importing.ts";
import { commandIn, directoryOf, isFixture, joinPaths, placeOfText } from "../manifests.ts";
import { PASSED_OVER } from "./ecosystem.ts";
import { directives, firstArgument, isAtOrBelow, MODULE_FILE, usedDirectories, WORK_FILE } from "./module-files.ts";

export const MISSING_GO: Diagnostic = { message: "`go` is not on PATH", remedy: "install Go 1.22 or later" };

export function findWorkspaces(repository: Repository): Findings {
  const holding = (name: string): string[] =>
    repository
      .filesNamed(name)
      .map(directoryOf)
      .filter((directory) => !PASSED_OVER.test(directory));
  const textAt = (directory: string, name: string): string | undefined => repository.text(joinPaths(directory, name));
  const modules = holding(MODULE_FILE);
  const all = [...new Set([...holding(WORK_FILE), ...modules])].filter((directory) => !isFixture(directory));
  const chosen = all.filter((directory) => !all.some((top) => top !== directory && isAtOrBelow(directory, top)));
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
