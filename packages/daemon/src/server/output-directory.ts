// Housekeeping of buck-out/<isolation dir>, which the user may delete at any time.

import { existsSync, mkdirSync, readlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { type DaemonScope, outputDirectory } from "@bk/protocol";
import { lstatIfPresent, statIfPresent } from "../files/disk.ts";

/** Backup tools skip a directory that holds this file: https://bford.info/cachedir/ */
const CACHE_TAG = "Signature: 8a477f597d28d172789f06886806bc55\n# bk can make everything here again.\n";

export function prepareOutputDirectory(scope: DaemonScope): void {
  const tag = join(outputDirectory(scope), "CACHEDIR.TAG");
  if (existsSync(tag)) return;
  for (const path of [dirname(outputDirectory(scope)), outputDirectory(scope)]) {
    remakeLinkTarget(path);
    if (statIfPresent(path)?.isDirectory() !== false) continue;
    throw new UserError(`\`${relative(scope.root, path)}\` is a file, but bk needs a directory there for its outputs`, {
      remedy: `rename or delete ${path}`,
    });
  }
  mkdirSync(outputDirectory(scope), { recursive: true });
  writeFileSync(tag, CACHE_TAG);
}

/** It may be a link to scratch space that has been wiped. A missing parent is left: that may be an unmounted disk. */
function remakeLinkTarget(path: string): void {
  if (existsSync(path) || !lstatIfPresent(path)?.isSymbolicLink()) return;
  mkdirSync(resolve(dirname(path), readlinkSync(path)));
}
