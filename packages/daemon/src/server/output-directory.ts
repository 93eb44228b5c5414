// Housekeeping of buck-out/<isolation dir>, which the user may delete at any time.

import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type DaemonScope, logDirectory, logsNewestFirst, outputDirectory } from "@bk/protocol";

const KEPT_LOGS = 200;
/** Backup tools skip a directory that holds this file: https://bford.info/cachedir/ */
const CACHE_TAG = "Signature: 8a477f597d28d172789f06886806bc55\n# bk can make everything here again.\n";

export function prepareOutputDirectory(scope: DaemonScope): void {
  const tag = join(outputDirectory(scope), "CACHEDIR.TAG");
  if (existsSync(tag)) return;
  mkdirSync(outputDirectory(scope), { recursive: true });
  writeFileSync(tag, CACHE_TAG);
}

export function pruneLogs(scope: DaemonScope): void {
  const directory = logDirectory(scope);
  if (!existsSync(directory)) return;
  for (const name of logsNewestFirst(readdirSync(directory)).slice(KEPT_LOGS)) {
    rmSync(join(directory, name), { force: true });
  }
}
