// Go. Each program writes the counts of its blocks of statements when it ends: see `prelude/go/counts.go`.

import { readFileSync } from "node:fs";
import { filesIn, type Language, lcovRecord } from "./language.ts";

export const go: Language<unknown> = {
  variables: (directory) => ({ BK_GO_COUNTS: directory }),
  convert: (directory) => filesIn(directory, ".counts").flatMap(recordsOf).join(""),
};

/** A line that blocks share has the count of the one that ran most. */
function recordsOf(counts: string): string[] {
  const files = new Map<string, Map<number, number>>();
  for (const [, first, last, count, path] of readFileSync(counts, "utf8").matchAll(/^(\d+) (\d+) (\d+) (.+)$/gm)) {
    const lines = files.get(path) ?? new Map<number, number>();
    files.set(path, lines);
    for (let line = Number(first); line <= Number(last); line++)
      lines.set(line, Math.max(lines.get(line) ?? 0, Number(count)));
  }
  return Array.from(files, ([path, lines]) => lcovRecord(path, { lines, functions: [] }));
}
