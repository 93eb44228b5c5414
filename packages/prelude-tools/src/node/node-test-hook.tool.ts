// Is loaded into every Node that a test script starts. Where that is Vitest, Jest or `node --test`, however deep in the
// script, it makes the runner report to bk and run only the cases that were chosen.

import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { isMainThread } from "node:worker_threads";
import { keepCoverage, request } from "./cases.ts";
import { JestReporter, jestFlags } from "./jest.ts";
import { VitestReporter, vitestFlags } from "./vitest.ts";

export { JestReporter, VitestReporter };

const VITEST = /\/node_modules\/vitest\/vitest\.mjs$/;
const JEST = /\/node_modules\/(jest(-cli)?\/bin\/jest|react-scripts\/scripts\/test)\.js$/;
/** Its commands that run no tests. */
const OTHER_COMMANDS = ["bench", "init", "list", "--version", "-v", "--help", "-h"];
const { env, argv, execArgv } = process;

/** Stops the tests' child processes from reporting to bk. The returned copy still has the report variables. */
function removeHookFromEnv(): NodeJS.ProcessEnv {
  env.NODE_OPTIONS = env.NODE_OPTIONS?.replace(/ ?--require="[^"]*\/bk-test-hook\.cjs"/, "") ?? "";
  if (env.NODE_OPTIONS === "") delete env.NODE_OPTIONS;
  env.PATH = env.PATH?.replace(/[^:]*\/bk-node:/, "");
  const before = { ...env };
  for (const name of Object.keys(env))
    if (/^BK_(NODE_)?TEST_(HOOKS?|RUNNER|REPORT(ER)?|LIST|FILTERS|SHARD)$/.test(name)) delete env[name];
  return before;
}

/** Both runners want a file whose default export is the reporter. */
function addFlags(
  file: string,
  source: string,
  flags: (given: readonly string[], reporter: string, coverage: string) => string[],
): void {
  removeHookFromEnv();
  const scratch = mkdtempSync(join(tmpdir(), "bk-reporter-"));
  writeFileSync(join(scratch, file), source);
  const end = argv.includes("--") ? argv.indexOf("--") : argv.length;
  argv.splice(2, end - 2, ...flags(argv.slice(2, end), join(scratch, file), join(scratch, "coverage")));
  const directory = process.cwd();
  process.on("exit", () => keepCoverage(join(scratch, "coverage/lcov.info"), VitestReporter.root ?? directory));
}

/** Node has read its own flags by now, so the helper of `ts_test` starts it anew. */
function runNodeTests(): never {
  const before = removeHookFromEnv();
  const helper = (name: string): string => resolve(before.BK_PROJECT_ROOT ?? "", before[`BK_NODE_TEST_${name}`] ?? "");
  const lcov = join(mkdtempSync(join(tmpdir(), "bk-coverage-")), "lcov.info");
  const has = (flag: string): boolean => execArgv.some((word) => word.split("=")[0] === flag);
  const measuring = [
    ...(has("--test-reporter") ? [] : ["--test-reporter=spec"]),
    ...(has("--test-reporter-destination") ? [] : ["--test-reporter-destination=stdout"]),
    ...["--experimental-test-coverage", "--test-reporter=lcov", `--test-reporter-destination=${lcov}`],
  ];
  const flags = [...execArgv.filter((word) => word !== "--test"), ...(request.coverage ? measuring : [])];
  const args = [helper("RUNNER"), helper("HOOKS"), helper("REPORTER"), request.root, "-", ...flags, "--test"];
  const { status } = spawnSync(process.execPath, [...args, ...argv.slice(1)], { env: before, stdio: "inherit" });
  keepCoverage(lcov, process.cwd());
  process.exit(status ?? 1);
}

/** As in `node parse.test.js`. A file that takes `run` from that module is a runner of its own. */
function declaresNodeTests(program: string): boolean {
  if (!/\.[cm]?[jt]sx?$/.test(program) || program.includes("/node_modules/")) return false;
  // A child process must keep reporting to its parent.
  if (env.NODE_TEST_CONTEXT || process.send) return false;
  const source = readFileSync(program, "utf8");
  return /\b(from|require\()\s*["']node:test["']/.test(source) && !/[{,]\s*run\s*[,}]/.test(source);
}

function hook(): void {
  if (execArgv.includes("--test")) runNodeTests();
  const program = argv[1] && existsSync(argv[1]) ? realpathSync(argv[1]) : "";
  const given = argv.slice(2);
  const self = JSON.stringify(__filename);
  if (JEST.test(program)) {
    addFlags("reporter.cjs", `module.exports = require(${self}).JestReporter;`, jestFlags);
  } else if (VITEST.test(program) && !OTHER_COMMANDS.includes(given[0])) {
    const { version } = JSON.parse(readFileSync(join(dirname(program), "package.json"), "utf8"));
    const source = `import { createRequire } from "node:module"; export default createRequire(${self})(${self}).VitestReporter;`;
    addFlags("reporter.mjs", source, (own, ...paths) => vitestFlags(own, version, ...paths));
  } else if (given.length === 0 && declaresNodeTests(program)) runNodeTests();
}

if (isMainThread && env.BK_NODE_TEST_HOOK) hook();
