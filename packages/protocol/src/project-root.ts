// Finds the project that a directory belongs to.

import { existsSync, realpathSync } from "node:fs";
import { dirname } from "node:path";

/** The outermost directory with a `.buckconfig`, looking no further out than a `.buckroot`. */
export function findProjectRoot(cwd: string): string | undefined {
  let root: string | undefined;
  for (let directory = cwd; ; directory = dirname(directory)) {
    const isBoundary = existsSync(`${directory}/.buckroot`);
    if (existsSync(`${directory}/.buckconfig`)) {
      // A `.buckconfig` in the home directory holds the user's settings.
      if (!isBoundary && isHome(directory)) return root;
      root = directory;
    }
    if (isBoundary || directory === dirname(directory)) return root;
  }
}

function isHome(directory: string): boolean {
  const home = process.env.HOME;
  return home !== undefined && existsSync(home) && realpathSync.native(home) === directory;
}
