// Python. Each program runs coverage.py itself: see `prelude/python/measure.py`.

import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { filesIn, type Language, renameFiles } from "./language.ts";

export const python: Language<unknown> = {
  variables: (directory) => ({ BK_COVERAGE_DIRECTORY: directory }),
  convert(directory) {
    const texts = filesIn(directory, ".lcov").map((file) => {
      const startedIn = readFileSync(file.replace(/lcov$/, "cwd"), "utf8");
      return renameFiles(readFileSync(file, "utf8"), (path) => relative(".", resolve(startedIn, path)));
    });
    return texts.join("");
  },
};
