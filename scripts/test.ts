// `npm test [-- PATH_PREFIX...]`: runs every `*.test.js`, or those whose paths start with a prefix.
// With no prefix it leaves the slow tests of Java, Android and Maven to `npm run test:java`, which passes `--java`,
// those of imported repositories to `npm run test:import`, and those of modes and shipping to `npm run test:ship`.
// `npm run test:remote` passes `--remote`, and runs those that need a server of the Remote Execution API instead.

import { spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, relative } from "node:path";
import { bundle } from "./bundle.ts";
import { installServer, UNSUPPORTED } from "./remote/install.ts";
import { filesUnder, packageFiles, ROOT } from "./repository.ts";

/** Only so that a test that hangs fails. */
const FILE_TIMEOUT_MS = 480_000;

const REMOTE_TESTS = "test/remote/";
const SLOW_GROUPS: Record<string, string[]> = {
  "--java": ["test/java/", "test/android/", "test/maven/"],
  "--import": ["test/import/"],
  "--ship": ["test/ship/"],
};

const isRemote = process.argv[2] === "--remote";
const prefixes = SLOW_GROUPS[process.argv[2]] ?? process.argv.slice(isRemote ? 3 : 2);
const startsWithAny = (path: string, starts: readonly string[]): boolean =>
  starts.some((each) => path.startsWith(each));
const files = [...packageFiles("test", ".test.js"), ...filesUnder(join(ROOT, "test"), ".test.js")]
  .map((path) => relative(ROOT, path))
  .filter((path) => path.startsWith(REMOTE_TESTS) === isRemote)
  .filter((path) =>
    prefixes.length > 0 ? startsWithAny(path, prefixes) : !startsWithAny(path, Object.values(SLOW_GROUPS).flat()),
  );

if (files.length === 0) {
  console.error(`No test file starts with ${prefixes.join(" or ")}.`);
  process.exit(1);
}
if (isRemote && UNSUPPORTED) {
  console.error(`No test ran: ${UNSUPPORTED}.`);
  process.exit(process.env.CI ? 1 : 0);
}
if (isRemote) installServer();
const flags = [
  "--import=./scripts/test-preload.js",
  "--test",
  "--test-reporter=spec",
  `--test-timeout=${FILE_TIMEOUT_MS}`,
  // One more than there are cores, since a test often waits for a timer or for another process.
  `--test-concurrency=${availableParallelism() + 1}`,
];
await bundle();
const shared = realpathSync(mkdtempSync(join(tmpdir(), "bk-test-shared-")));
// Node 20 loads all certificates at its start if it finds that variable, which takes twice as long as the rest.
const { NODE_EXTRA_CA_CERTS: certificates, ...inherited } = process.env;
const env = { ...inherited, BK_TEST_CA_CERTS: certificates, BK_TEST_SHARED: shared };
// Ctrl-C reaches the tests too, and this process has to outlive them to clean up.
process.on("SIGINT", () => {});
const { status } = spawnSync(process.execPath, [...flags, ...files], { cwd: ROOT, env, stdio: "inherit" });
rmSync(shared, { recursive: true, force: true, maxRetries: 5 });
process.exit(status ?? 1);
