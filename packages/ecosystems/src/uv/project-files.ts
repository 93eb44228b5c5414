// Which files belong to a project, and which of them its build backend is given to install it in editable form.

import type { Inputs } from "../importing.ts";
import { directoryOf, joinPaths, relativePath } from "../manifests.ts";
import { filesNamedBy, LOCK_FILE, MANIFEST, type PyprojectFile } from "./pyproject.ts";

const TEST_FOLDER = /(^|\/)(tests?|testing|testdata|fixtures)(\/|$)/;
/** Files that mark a directory as a cache or a virtual environment. */
const MADE_BY_TOOLS = ["CACHEDIR.TAG", "pyvenv.cfg"];

/**
 * The files that the project's code and tests may read, relative to bk's root. Skips the nested projects in `others`
 * and tools' outputs. A nested lock file or hidden directory in a test folder is test data, and stays.
 */
export function filesOfProject(inputs: Inputs, directory: string, others: ReadonlySet<string>): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const folder of pending) {
    const here = joinPaths(directory, folder);
    const entries = inputs.list(here) ?? [];
    const isData = TEST_FOLDER.test(folder);
    const isOther = entries.some(({ name }) => MADE_BY_TOOLS.includes(name) || (name === LOCK_FILE && !isData));
    if (folder !== "" && (isOther || others.has(here))) continue;
    for (const { name, kind } of entries) {
      const path = joinPaths(here, name);
      // A name with a colon would be taken for a label.
      if (name.includes(":") || name === "__pycache__") continue;
      if (kind === "file" || (kind === "symlink" && (inputs.isFile(path) || inputs.list(path)))) files.push(path);
      else if (kind === "directory" && (isData || !/^(\.(?!cargo$)|node_modules$)|\.egg-info$/.test(name)))
        pending.push(joinPaths(folder, name));
    }
  }
  return files.sort();
}

/** `path` leads from the project's directory. */
export function isForTests(path: string): boolean {
  return /^(tests?|testing)\/|(^|\/)(conftest|test_[^/]*|[^/]*_test)\.py$/.test(path);
}

export const VERSION_VARIABLE = "SETUPTOOLS_SCM_PRETEND_VERSION";
const VERSION_VARIABLES = [
  VERSION_VARIABLE,
  "PDM_BUILD_SCM_VERSION",
  "POETRY_DYNAMIC_VERSIONING_BYPASS",
  "UV_DYNAMIC_VERSIONING_BYPASS",
];
const VERSION_FROM_GIT = /setuptools[-_]scm|hatch[-_]vcs|flit[-_]scm|dynamic[-_]versioning|source *= *["']scm/;
const PLAIN_BACKEND = /^(uv_build|flit_core|hatchling|poetry\.core|pdm\.backend|setuptools)\b/;
/** Settings by which one of those backends runs the project's code, compiles, or copies files. */
const CUSTOM_BUILD =
  /hooks|force-include|shared-(data|scripts)|external-data|data-files|script-files|ext-modules|cmdclass|backend-path|setuptools-rust|build-backend\.data|poetry\.build|^\s*(data|build)\s*=/m;
/** Tables that hold none of those, but may have the same words: a group named `build`, or `pre-commit-hooks`. */
const METADATA_TABLE = /^\s*\[\s*(project|dependency-groups)\s*[.\]]/;
const BUILD_SETTINGS = /config-settings|build-constraint-dependencies|extra-build-(dependencies|variables)/;
const LISTS_PACKAGES = /^\s*(packages|package-dir)\s*=|^\[tool\.setuptools\.package-dir/m;
const BUILD_SCRIPTS = ["setup.py", "setup.cfg", "hatch.toml", "pdm_build.py"];
const LEGAL_TEXT = /licen[cs]e|copying|notice|authors/i;
/** What a native build has left in the checkout, and what belongs to bk. */
const NO_SOURCE = /^(build|dist)\/|\.(cpython-[^/]*|abi3)\.so$|(^|\/)(\.buckconfig[^/]*|\.buckroot|BUCK|\.coverage)$/;

export interface BuildInputs {
  readonly files: readonly string[];
  /** Modules that the backend sees by name only, so that editing one does not run it again. */
  readonly names: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

export function takesVersionFromGit({ data, text }: PyprojectFile): boolean {
  return (data.project?.dynamic?.includes("version") ?? true) && VERSION_FROM_GIT.test(text);
}

/** `own` are the project's files. All paths lead from the root of bk's project. */
export function buildInputs(
  inputs: Inputs,
  workspace: string,
  directory: string,
  manifest: PyprojectFile,
  own: readonly string[],
): BuildInputs {
  const { project, "build-system": system } = manifest.data;
  const backend = system?.["build-backend"] ?? "setuptools";
  const below = (path: string): string => relativePath(directory, path);
  // uv reads these from the checkout. They are inputs only so that a change runs the backend again.
  const settings = [MANIFEST, "uv.toml"].map((name) => joinPaths(workspace, name));
  const named = [
    ...filesNamedBy(inputs, directory, manifest),
    ...settings.filter((file) => BUILD_SETTINGS.test(inputs.text(file) ?? "")),
  ];
  const hasRust = backend === "maturin" || manifest.text.includes("setuptools-rust");
  const all = (hasRust ? filesOfProject(inputs, cargoWorkspace(inputs, directory), new Set()) : own).filter(
    (path) => !NO_SOURCE.test(below(path)),
  );
  const isPlain =
    PLAIN_BACKEND.test(backend) &&
    !project?.dynamic?.length &&
    !hasCustomBuild(manifest) &&
    !BUILD_SCRIPTS.some((name) => own.includes(joinPaths(directory, name)));
  const needsOnlyName = (path: string): boolean =>
    path.endsWith(".py") && (isPlain || backend === "maturin" || isForTests(below(path)));
  const isRead = (path: string): boolean =>
    !isPlain || /^(pyproject\.toml|README[^/]*)$|\.pyi$/.test(below(path)) || LEGAL_TEXT.test(below(path));
  const version = inputs.variable(VERSION_VARIABLE) || "0.0.0";
  const files = new Set([...named, ...all.filter((path) => !needsOnlyName(path) && isRead(path))]);
  const names = all.filter(needsOnlyName);
  return {
    files: [...files],
    names: LISTS_PACKAGES.test(manifest.text) ? withEveryDirectory(names, files, all, manifest) : names,
    env: takesVersionFromGit(manifest) ? Object.fromEntries(VERSION_VARIABLES.map((name) => [name, version])) : {},
  };
}

function hasCustomBuild({ text }: PyprojectFile): boolean {
  return text.split(/^(?=[ \t]*\[)/m).some((table) => !METADATA_TABLE.test(table) && CUSTOM_BUILD.test(table));
}

/** Adds one file name for each listed package that has only data, since a backend fails if the directory is missing. */
function withEveryDirectory(names: string[], files: Set<string>, all: string[], { text }: PyprojectFile): string[] {
  const present = new Set([...names, ...files].map(directoryOf));
  const words = new Set(text.split(/["'./]/));
  const isListed = (path: string): boolean =>
    directoryOf(path)
      .split("/")
      .some((part) => words.has(part));
  const lacking = all.filter((path) => !present.has(directoryOf(path)) && isListed(path));
  return [...names, ...new Map(lacking.map((path) => [directoryOf(path), path])).values()];
}

function cargoWorkspace(inputs: Inputs, directory: string): string {
  for (let above = directory; ; above = directoryOf(above)) {
    if (inputs.isFile(joinPaths(above, "Cargo.lock"))) return above;
    if (above === "") return directory;
  }
}
