// The part of `npm run lint` that enforces the import rules.

import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { checkImports } from "./import-rules.ts";
import { packageFiles, ROOT } from "./repository.ts";

const problems = packageFiles("src", ".ts").flatMap((path) =>
  checkImports(relative(ROOT, path), readFileSync(path, "utf8")),
);
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
