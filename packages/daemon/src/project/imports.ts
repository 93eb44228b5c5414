// `[import]`: the directories whose targets are derived from another tool's manifests.

import type { Ecosystem } from "@bk/ecosystems/importing.ts";
import { ecosystems } from "@bk/ecosystems/index.ts";
import { splitList } from "./config/buckconfig.ts";
import { joinPath, resolvePath } from "./paths.ts";

export interface ImportedWorkspace {
  readonly ecosystem: Ecosystem;
  /** In the root cell. */
  readonly directory: string;
}

/** Deepest first. `invalid` makes the error for an ecosystem's key. */
export function readImports(
  setting: (key: string) => string | undefined,
  invalid: (key: string, problem: string) => Error,
): ImportedWorkspace[] {
  const workspaces = ecosystems.flatMap((ecosystem) => {
    const directories = splitList(setting(ecosystem.name)).map((written) => {
      const directory = written.startsWith("/") ? undefined : resolvePath("", written);
      if (directory === undefined) throw invalid(ecosystem.name, `but \`${written}\` is not a path in the project`);
      return directory;
    });
    return Array.from(new Set(directories), (directory) => ({ ecosystem, directory }));
  });
  return workspaces.sort((a, b) => b.directory.length - a.directory.length);
}

export function nameOfImport({ ecosystem, directory }: ImportedWorkspace): string {
  return `${ecosystem.name} ${directory}`;
}

/** Patterns as in `[project] ignore`, for what the ecosystems' own tools write. */
export function ignoredByImports(workspaces: readonly ImportedWorkspace[]): string[] {
  return workspaces.flatMap(({ ecosystem, directory }) =>
    ecosystem.ignored.map((pattern) => joinPath(directory.replace(/[*?{[]/g, "\\$&"), pattern)),
  );
}
