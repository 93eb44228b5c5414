// The last step of `//:bk`: lays out an installation, without its node_modules, in the directory that it is given.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { bundleInto } from "./bundle.ts";
import { ROOT } from "./repository.ts";

const [installation] = process.argv.slice(2);
for (const path of ["bin", "launcher", "package.json", "prelude"]) {
  cpSync(join(ROOT, path), join(installation, path), { recursive: true });
}
await bundleInto(installation);
