// Where the files of this installation of bk are.

import { join } from "node:path";

/** Every bundle is in `dist/`. Unit tests run the sources, which have no `__dirname`. */
const PACKAGE_ROOT =
  typeof __dirname === "string" ? join(__dirname, "..") : join(import.meta.dirname, "..", "..", "..");

/** A file or directory that ships with bk, such as `prelude`. */
export function packagePath(...parts: string[]): string {
  return join(PACKAGE_ROOT, ...parts);
}

/** A bundle, such as `action.worker.cjs`. */
export function distPath(name: string): string {
  return packagePath("dist", name);
}
