// Finds the uv workspaces of a repository, and tells other Python projects how to become one.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { countOf } from "@bk/protocol";
import type { FoundWorkspaces, RepositoryFiles } from "../importing.ts";
import { commandIn, directoryOf, isBelow, isFixture, joinPaths } from "../manifests.ts";
import { UvLock } from "./lock.ts";
import { takesVersionFromGit, VERSION_VARIABLE } from "./project-files.ts";
import { LOCK_FILE, MANIFEST, type PyprojectFile, readManifest } from "./pyproject.ts";

const SAMPLES = /(^|\/)(tests?|testdata|fixtures?|templates?|examples?|docs?)(\/|$)/;
/** A `pyproject.toml` beside one of these may hold only the bindings or the scripts of another language's project. */
export const OTHER_MANIFESTS = ["Cargo.toml", "go.mod", "go.work", "package.json"];

export const MISSING_UV: Diagnostic = {
  message: "`uv` is not on PATH",
  remedy: "install it, as with `pipx install uv`",
};

export function missingLock(directory: string, { data, placeOf }: PyprojectFile): Diagnostic {
  if (data.tool?.poetry) {
    return {
      message: `${joinPaths(directory, MANIFEST)} is for Poetry, and bk reads only uv's lock files`,
      place: placeOf("[tool.poetry"),
      remedy: `run \`${commandIn(directory, "uvx migrate-to-uv")}\`, and then \`bk import\``,
    };
  }
  return {
    message: `there is no ${joinPaths(directory, LOCK_FILE)}, and bk builds only locked versions`,
    place: placeOf("[project]", "[tool.uv"),
    remedy: `run \`${commandIn(directory, "uv lock")}\`, and then \`bk import\``,
  };
}

export function findWorkspaces(repository: RepositoryFiles): FoundWorkspaces {
  const directoriesWith = (name: string): string[] => repository.filesNamed(name).map(directoryOf);
  const has = (directory: string, name: string): boolean => repository.text(joinPaths(directory, name)) !== undefined;
  const projects = directoriesWith(MANIFEST);
  const locked = projects.filter((directory) => has(directory, LOCK_FILE));
  const isInside = (directory: string, tops: readonly string[]): boolean => tops.some((top) => isBelow(directory, top));
  const chosen = locked.filter((directory) => !isInside(directory, locked) && !isFixture(directory));
  const limits: Diagnostic[] = [];
  const errors: Diagnostic[] = [];
  const claimed = [...chosen];
  for (const directory of chosen) {
    try {
      claimed.push(...new UvLock(repository, directory).projects.map((project) => project.directory));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      errors.push(error.diagnostic);
    }
  }
  const isUnclaimed = (directory: string): boolean =>
    !claimed.includes(directory) && !isInside(directory, claimed) && !SAMPLES.test(directory);

  const described = projects.filter(isUnclaimed).filter((directory) => {
    try {
      const { project, tool } = readManifest(repository, directory).data;
      return project || tool?.poetry || tool?.uv?.workspace;
    } catch (error) {
      // It may be a template, which must not keep the rest from being imported.
      if (directory === "" || !(error instanceof UserError)) throw error;
      return false;
    }
  });
  for (const directory of described.filter((each) => !isInside(each, described))) {
    const manifest = readManifest(repository, directory);
    const isAlone = directory === "" && chosen.length === 0 && !OTHER_MANIFESTS.some((name) => has("", name));
    const isWanted = isAlone && !manifest.data.tool?.poetry;
    (isWanted ? errors : limits).push(missingLock(directory, manifest));
    if (isWanted) chosen.push(directory);
  }
  for (const directory of directoriesWith("requirements.txt").filter(isUnclaimed)) {
    if (described.includes(directory) || isInside(directory, described)) continue;
    // `uv init` refuses a pyproject.toml that is there for other tools.
    const first = has(directory, MANIFEST)
      ? `give ${joinPaths(directory, MANIFEST)} a [project] with a name and a version, `
      : "";
    const command = `${first ? "" : "uv init --bare && "}uv add -r requirements.txt`;
    limits.push({
      message: `${joinPaths(directory, "requirements.txt")} is left out: bk reads only uv's lock files`,
      remedy: `${first}run \`${commandIn(directory, command)}\`, and then \`bk import\``,
    });
  }
  const apart = locked.filter((directory) => !chosen.includes(directory));
  if (apart.length > 0) {
    limits.push({
      message: `${countOf(apart.length, "other uv project")} left out: ${apart.join(", ")}`,
      remedy: "to build one, add its directory to `[import] uv` in .buckconfig",
    });
  }
  if (chosen.length > 0 && !repository.hasProgram("uv")) errors.push(MISSING_UV);
  const workspaces = chosen.map((directory) => {
    const manifest = readManifest(repository, directory);
    if (takesVersionFromGit(manifest)) {
      limits.push({
        message: `${joinPaths(directory, MANIFEST)} takes its version from git, and bk gives it 0.0.0`,
        remedy: `set ${VERSION_VARIABLE} for another`,
      });
    }
    const { project, tool } = manifest.data;
    return { directory, summary: tool?.uv?.workspace || !project ? "a workspace" : `the project ${project.name}` };
  });
  return { workspaces, limits, errors };
}
