// The arguments of `bk test`.

import { defineCommand, flag } from "../declaration.ts";
import {
  affectedFlags,
  commonFlags,
  executionFlags,
  NO_EFFECT,
  targetConfigurationFlags,
  watchFlags,
} from "../flags.ts";
import { build } from "./build.ts";

const { noCache: _, ...runFlags } = executionFlags;
const { buildReport, buildReportOptions, skipMissingTargets, skipIncompatibleTargets } = build.flags;
const { enableOptionalValidations, overallTimeout, deep } = build.flags;
const NO_RUNNER = "bk runs tests itself, with no separate runner";

export const test = defineCommand({
  name: "test",
  summary: "Build tests and run them",
  description: "The exit code is 32 if a test failed, and 64 if there was none to run.",
  positionals: {
    usage: "PATTERN...",
    help: "Tests, targets whose `tests` attribute names tests, and the source files of either",
  },
  trailing: {
    usage: "SETTING...",
    help: "--timeout SECONDS, --env NAME=VALUE, --print-passing-details, and last --test-arg ARG...",
  },
  flags: {
    include: flag.list({
      aliases: ["labels"],
      value: "LABEL...",
      greedy: true,
      help: "Run only tests with one of these labels; !LABEL leaves out those that have it",
    }),
    exclude: flag.list({ value: "LABEL...", greedy: true, help: "Leave out tests with one of these labels" }),
    alwaysExclude: flag.boolean({ aliases: ["always_exclude"], help: "Let --exclude win over --include" }),
    buildFiltered: flag.boolean({ help: "Build the tests that labels leave out" }),
    ignoreTestsAttribute: flag.boolean({ help: "Do not follow the `tests` attribute" }),
    // Not `noCache`, which would also compile everything again.
    rerun: flag.boolean({ aliases: ["no-cache"], help: "Run tests that have passed before, too" }),
    xml: flag.string({
      aliases: ["junit"],
      value: "PATH",
      writes: "report",
      help: "Write the results here as JUnit XML; - prints them",
    }),
    filter: flag.list({
      value: "TEXT",
      help: "Run only the cases with this in their names; ^ and $ stand for the ends",
    }),
    list: flag.boolean({
      conflicts: ["xml", "coverage", "runsPerTest"],
      help: "Print the cases instead of running them",
    }),
    failed: flag.boolean({ help: "Run only what failed when it last ran" }),
    retries: flag.integer({ value: "N", help: "Try what fails again, up to N times; a pass is then FLAKY" }),
    runsPerTest: flag.integer({ value: "N", minimum: 1, help: "Run each test N times, and fail if any run does" }),
    shard: flag.string({ value: "I/N", help: "Run the Ith of N shares of the tests, from 1/N to N/N" }),
    coverage: flag.boolean({ help: "Measure which lines the tests run, print a table and write an LCOV file" }),
    coverageOutput: flag.string({
      value: "PATH",
      writes: "report",
      requires: ["coverage"],
      help: "Write the LCOV file here instead of in buck-out; - prints it",
    }),
    runUnder: flag.string({
      value: "COMMAND",
      conflicts: ["coverage", "list"],
      help: "Start each test under this command, such as valgrind; the cache is not used",
    }),
    debug: flag.boolean({
      conflicts: [
        "xml",
        "list",
        "retries",
        "runsPerTest",
        "shard",
        "coverage",
        "buildReport",
        "overallTimeout",
        "watch",
        "sandbox",
      ],
      help: "Give one test the terminal, with no time limit and no cache",
    }),
    buildDefaultInfo: flag.boolean({ conflicts: ["skipDefaultInfo"], help: "Also build DefaultInfo's outputs" }),
    skipDefaultInfo: flag.boolean({ help: "Do not, even with [buck2] test_builds_targets" }),
    buildRunInfo: flag.boolean({ conflicts: ["skipRunInfo"], help: "Also build what RunInfo's command needs" }),
    skipRunInfo: flag.boolean({ help: "Do not, even with [buck2] test_builds_targets" }),
    buildReport,
    buildReportOptions,
    skipMissingTargets,
    skipIncompatibleTargets,
    enableOptionalValidations,
    overallTimeout,
    deep,
    unstableAllowCompatibleTestsOnRe: flag.boolean({ aliases: ["unstable-allow-tests-on-re"], help: NO_EFFECT }),
    unstableAllowAllTestsOnRe: flag.boolean({ help: "Prefer remote execution for tests with absolute paths, too" }),
    testExecutorStdout: flag.refused({ value: "PATH", help: NO_RUNNER }),
    testExecutorStderr: flag.refused({ value: "PATH", help: NO_RUNNER }),
    writeTestId: flag.refused({ value: "PATH", help: "use --write-build-id" }),
    ...affectedFlags,
    ...targetConfigurationFlags,
    ...runFlags,
    ...watchFlags,
    ...commonFlags,
  },
});
