// Skips a test whose tools are missing, except under CI, where every tool must be there.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Options for `test` or `describe`, as in `test("compiles", needs("gcc"), …)`. */
export function needs(...programs) {
  const directories = (process.env.PATH ?? "").split(delimiter);
  const missing = programs.filter((name) => !directories.some((directory) => existsSync(join(directory, name))));
  if (missing.length === 0) return {};
  const reason = `not on PATH: ${missing.join(", ")}`;
  if (process.env.CI) throw new Error(`CI needs every toolchain; ${reason}`);
  return { skip: reason };
}
