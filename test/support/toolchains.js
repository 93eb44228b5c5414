// Skips a test whose tools are missing, except under CI, where every tool must be there.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, resolve } from "node:path";

/** Options for `test` or `describe`, as in `test("compiles", needs("gcc"), …)`. An absolute path stands for that file. */
export function needs(...programs) {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const missing = programs.filter((name) => !directories.some((directory) => existsSync(resolve(directory, name))));
  if (missing.length === 0) return {};
  const reason = `not installed: ${missing.join(", ")}`;
  if (process.env.CI) throw new Error(`CI needs every toolchain; ${reason}`);
  return { skip: reason };
}

/** As `needs`, for modules that `python3` must be able to import. */
export function needsPython(...modules) {
  const lacks = (name) =>
    spawnSync("python3", ["-c", `import importlib.util as u; exit(not u.find_spec("${name}"))`]).status !== 0;
  return needs("python3", ...modules.filter(lacks).map((name) => `the Python module ${name}`));
}
