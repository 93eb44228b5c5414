// C and C++ under gcc, through gcov's JSON.

import { copyFileSync, mkdirSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import { filesIn, findProgram, type Language, lcovRecord, run } from "./language.ts";

interface Part {
  readonly compiler: readonly string[];
  /** What gcc wrote beside each object file. */
  readonly notes: readonly string[];
}

interface Report {
  readonly files: readonly {
    readonly file: string;
    readonly lines: readonly { readonly line_number: number; readonly count: number }[];
    readonly functions: readonly {
      readonly name: string;
      readonly start_line: number;
      readonly execution_count: number;
    }[];
  }[];
}

const FILES_PER_COMMAND = 200;

export const gcov: Language<Part> = {
  variables: (directory) => ({ GCOV_PREFIX: directory, GCOV_PREFIX_STRIP: "0" }),
  convert(directory, parts) {
    // A `.gcda` file has its object file's path, below the directory where that was compiled.
    const counts = new Map(
      filesIn(directory, ".gcda").map((path) => [path.slice(path.lastIndexOf("/buck-out/") + 1), path]),
    );
    const pairs = join(directory, "pairs");
    mkdirSync(pairs);
    const notes = [...new Set(parts.flatMap((part) => part.notes))].map((path, index) => {
      copyFileSync(path, join(pairs, `${index}.gcno`));
      const counted = counts.get(path.replace(/gcno$/, "gcda"));
      if (counted) renameSync(counted, join(pairs, `${index}.gcda`));
      return join(pairs, `${index}.gcno`);
    });
    let lcov = "";
    while (notes.length > 0) {
      const printed = run([programFor(parts[0]), "--json-format", "--stdout", ...notes.splice(0, FILES_PER_COMMAND)]);
      const reports = printed.split("\n").flatMap((line): Report[] => (line.startsWith("{") ? [JSON.parse(line)] : []));
      for (const { file, lines, functions } of reports.flatMap(({ files }) => files)) {
        lcov += lcovRecord(file, {
          lines: lines.map(({ line_number, count }) => [line_number, count]),
          functions: functions.map(({ start_line, name, execution_count }) => [start_line, name, execution_count]),
        });
      }
    }
    return lcov;
  },
};

/** It must be of the compiler's own version: `gcov-12` for `g++-12`. */
function programFor({ compiler }: Part): string {
  const driver = compiler.findLast((word) => /gcc|g\+\+/.test(basename(word))) ?? "gcc";
  const beside = driver.replace(/(gcc|g\+\+)([^/]*)$/, "gcov$2");
  const found = process.env.GCOV ?? findProgram(beside, "gcov");
  if (!found) throw new Error(`there is no ${beside}; install it, or name it with \`-- --env GCOV=PROGRAM\``);
  return found;
}
