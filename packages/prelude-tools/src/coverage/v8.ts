// TypeScript and JavaScript, from V8's own counts, as c8 reads them.

import { readFileSync, realpathSync } from "node:fs";
import type { Profiler } from "node:inspector";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { mergeProcessCovs } from "@bcoe/v8-coverage";
import v8ToIstanbul from "v8-to-istanbul";
import { readOrigins, type ScriptOrigin } from "../typescript/tree.ts";
import { filesIn, type Language, lcovRecord } from "./language.ts";

interface Part {
  /** Of a library. */
  readonly origins?: string;
  /** Of a program: what it runs in. */
  readonly tree?: string;
}

export const v8: Language<Part> = {
  variables: (directory) => ({ NODE_V8_COVERAGE: directory }),
  async convert(directory, parts) {
    const origins = parts.flatMap((part) => (part.origins ? [...readOrigins(part.origins)] : []));
    const trees = parts.flatMap(({ tree }) => (tree ? realpathSync(tree) : []));
    const byPath = new Map(trees.flatMap((tree) => origins.map(([name, origin]) => [join(tree, name), origin])));
    const processes = filesIn(directory, ".json").map((file) => {
      const scripts: Profiler.ScriptCoverage[] = JSON.parse(readFileSync(file, "utf8")).result;
      const named = scripts.flatMap((script) =>
        script.url.startsWith("file:") ? { ...script, url: fileURLToPath(script.url) } : [],
      );
      return { result: named.filter(({ url }) => byPath.has(url)) };
    });
    let lcov = "";
    for (const script of mergeProcessCovs(processes).result) {
      const origin = byPath.get(script.url);
      if (origin) lcov += await recordOf(script, origin);
    }
    return lcov;
  },
};

async function recordOf({ url, functions }: Profiler.ScriptCoverage, { source, map }: ScriptOrigin): Promise<string> {
  const text = readFileSync(url, "utf8");
  // A copied script is its own source, so hide any source map that it names.
  const sources = map
    ? { source: text, originalSource: map.sourcesContent[0], sourceMap: { sourcemap: map } }
    : { source: text.replaceAll("sourceMappingURL", "sourcemappingurl") };
  const converter = v8ToIstanbul(url, 0, sources);
  await converter.load();
  converter.applyCoverage(functions);
  const [{ statementMap, s, fnMap, f }] = Object.values(converter.toIstanbul());
  return lcovRecord(source, {
    lines: Object.entries(statementMap).map(([id, { start }]) => [start.line, s[id]]),
    functions: Object.entries(fnMap).map(([id, { name, line }]) => [line, name, f[id]]),
  });
}
