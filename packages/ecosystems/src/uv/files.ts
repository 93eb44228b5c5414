// Which files belong to a project.

import type { Inputs } from "../importing.ts";
import { joinPaths } from "../manifests.ts";
import { LOCK_FILE } from "./pyproject.ts";

const TEST_FOLDER = /(^|\/)(tests?|testing|testdata|fixtures)(\/|$)/;
/** The marks of a tool's own directory. */
const MADE_BY_TOOLS = ["CACHEDIR.TAG", "pyvenv.cfg"];

/**
 * All that its code and tests may read, from the project's root. It leaves out the `others`, which are projects too,
 * and what tools have written. Among the tests, such things are test data.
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
