// `npm test [-- PATH_PREFIX...]`: runs every `*.test.js`, or those whose paths start with a prefix.

import { spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join, relative } from "node:path";
import { filesUnder, packageFiles, ROOT } from "./repository.ts";

/** Only so that a test that hangs fails. */
const FILE_TIMEOUT_MS = 480_000;

const prefixes = process.argv.slice(2);
const files = [...packageFiles("test", ".test.js"), ...filesUnder(join(ROOT, "test"), ".test.js")]
  .map((path) => relative(ROOT, path))
  .filter((path) => prefixes.length === 0 || prefixes.some((prefix) => path.startsWith(prefix)));

if (files.length === 0) {
  console.error(`No test file starts with ${prefixes.join(" or ")}.`);
  process.exit(1);
}
const flags = [
  "--import=tsx",
  "--test",
  "--test-reporter=spec",
  `--test-timeout=${FILE_TIMEOUT_MS}`,
  `--test-concurrency=${availableParallelism()}`,
];
process.exit(spawnSync(process.execPath, [...flags, ...files], { cwd: ROOT, stdio: "inherit" }).status ?? 1);
