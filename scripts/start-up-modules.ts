// Keeps the classes and constants of a bundle's start-up modules constant for V8.
//
// esbuild wraps a module that `import()` loads, and all that this imports, in a function that assigns the module's
// variables. V8 then takes them for changeable, and cannot build them into optimized code. So a module that loads on
// demand gets those of the start-up from a table, and esbuild leaves them alone.

import { relative } from "node:path";
import type { Metafile, Plugin } from "esbuild";

/** The entry point to bundle in place of the real one. */
export const START = "start-up:entry";
const TABLE = "start-up:table";

/** `inputs` is from bundling `entry` without this plugin, in the directory `root`. */
export function startUpModules(root: string, entry: string, inputs: Metafile["inputs"]): Plugin {
  const atStart = new Set([entry]);
  for (const path of atStart) {
    for (const { path: imported, kind, external } of inputs[path]?.imports ?? []) {
      if (kind !== "dynamic-import" && !external) atStart.add(imported);
    }
  }
  const shared: string[] = [];
  /** By the importer and what it writes. */
  const positions = new Map<string, number>();
  const visited = new Set(atStart);
  for (const importer of visited) {
    for (const { path, kind, external, original } of inputs[importer]?.imports ?? []) {
      if (external || (atStart.has(importer) && kind !== "dynamic-import")) continue;
      visited.add(path);
      if (!atStart.has(path) || inputs[path].format !== "esm") continue;
      if (!shared.includes(path)) shared.push(path);
      positions.set(`${importer} ${kind} ${original}`, shared.indexOf(path));
    }
  }
  // The entry comes first, so that modules run in their usual order. Nothing loads on demand before all have run.
  const start = [
    '"use strict";',
    `import ${JSON.stringify(`./${entry}`)};`,
    `import table from "${TABLE}";`,
    ...shared.map((path, at) => `import * as m${at} from ${JSON.stringify(`./${path}`)}; table.push(m${at});`),
  ].join("\n");
  return {
    name: "start-up modules",
    setup(build) {
      build.onResolve({ filter: /./ }, ({ path, importer, kind }) => {
        const position = positions.get(`${relative(root, importer)} ${kind} ${path}`);
        if (position !== undefined) return { path: `${position}`, namespace: "start-up" };
        return path === START || path === TABLE ? { path, namespace: "start-up" } : undefined;
      });
      build.onLoad({ filter: /./, namespace: "start-up" }, ({ path }) => {
        if (path === START) return { contents: start, resolveDir: root };
        return { contents: `module.exports = ${path === TABLE ? "[]" : `require("${TABLE}")[${path}]`};` };
      });
    },
  };
}
