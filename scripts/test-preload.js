// Runs before each test file. It is plain JavaScript, and spares the file what would take most of its start.

import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";

const IMPORT = /^(?:import|.* from) "([^"]+)";$/gm;

/** Follows the static imports of the tests' own files. */
function importsTypeScript(entry) {
  const files = new Set([entry]);
  for (const file of files) {
    for (const [, path] of readFileSync(file, "utf8").matchAll(IMPORT)) {
      if (path.endsWith(".ts") || path.startsWith("@bk/")) return true;
      const imported = resolve(dirname(file), path);
      // The line may be part of a fixture.
      if (path.startsWith(".") && path.endsWith(".js") && existsSync(imported)) files.add(imported);
    }
  }
  return false;
}

// Node has read the variable by now, so this gives it only to the programs that the tests start. See `test.ts`.
if (process.env.BK_TEST_CA_CERTS) process.env.NODE_EXTRA_CA_CERTS = process.env.BK_TEST_CA_CERTS;

// The loader takes a third of a second to start, and most tests only run `bk`.
if (process.argv[1]?.endsWith(".test.js") && importsTypeScript(process.argv[1])) await import("tsx");
