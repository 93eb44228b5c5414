// Skips a test whose tools are missing, except under CI, where every tool must be there.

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
