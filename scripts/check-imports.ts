// The part of `npm run lint` that enforces the import rules.

import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { checkImports, findCircles, withoutTypeImports } from "./import-rules.ts";
import { packageFiles, ROOT } from "./repository.ts";

/** Not even of types. Other folders have those, as values that hold each other do. */
const WITHOUT_CIRCLES = "packages/daemon/src/execution/";

const files = packageFiles("src", ".ts").map((path) => [relative(ROOT, path), readFileSync(path, "utf8")] as const);
const problems = [
  ...files.flatMap(([file, text]) => checkImports(file, text)),
  ...findCircles(new Map(files.map(([file, text]) => [file, withoutTypeImports(text)]))),
  ...findCircles(new Map(files.filter(([file]) => file.startsWith(WITHOUT_CIRCLES)))),
];
for (const problem of new Set(problems)) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
