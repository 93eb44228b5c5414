// What `bk test` selects, how it runs it, and what it reports.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { needs } from "../support/project.js";
import { createTestProject, LOAD } from "./fixture.js";

const { project, state, bkTest } = createTestProject({
  ".buckconfig": "[cells]\nroot = .\ninner = inner\n",
  "select/BUCK": `${LOAD}
check(name = "fast", labels = ["unit"], cached = False)
check(name = "slow", labels = ["unit", "slow"], cached = False)
check(name = "plain", cached = False)
`,
  "lib/BUCK": `${LOAD}
suite(name = "lib", tests = [":all", "//select:fast"])
suite(name = "all", tests = [":lib", "//select:fast", "//select:slow"])
`,
  "mixed/BUCK": String.raw`${LOAD}
check(name = "good", script = "echo quiet-out; echo quiet-err >&2")
check(name = "bad", script = r"printf '<&]]>\033[31mred\033[0m\000\001\377\357\277\276\r\n日本😀'; echo why >&2; exit 5")
check(name = "hangs", script = "echo began; sleep 600", labels = ["timeout_ms=200"])
generate(name = "nothing", script = "false")
check(name = "unbuilt", args = [":nothing"])
`,
  "pair/BUCK": `${LOAD}
check(name = "reads", script = 'cat "$STATE/pipe"')
check(name = "writes", script = 'echo met > "$STATE/pipe"')
`,
  "stop/BUCK": `${LOAD}
check(name = "fails", script = "exit 1")
check(name = "waits", script = "sleep 600")
`,
  "inner/data.txt": "data",
  "inner/BUCK": `${LOAD}
SHOW = 'printf "[%s]" "$(pwd -P)" "$A" "$B" "$BK_NODE" "$@"; test -d "$BUCK_SCRATCH_PATH"'
check(name = "from_root", script = SHOW, args = ["data.txt"], env = {"A": "a", "B": "b"})
check(name = "from_cell", script = SHOW, args = ["data.txt"], in_cell = True)
`,
});

test("labels choose the tests", async () => {
  for (const [flags, expected] of [
    [["--include", "unit"], "fast slow"],
    [["--exclude", "slow", "other"], "fast plain"],
    [["--include", "unit", "--exclude", "slow"], "fast slow"],
    [["--include", "unit", "--exclude", "slow", "--always-exclude"], "fast"],
    [["--labels", "!slow", "unit"], "fast"],
  ]) {
    const { ran, exitCode } = await bkTest("//select:", ...flags);
    assert.deepEqual([ran.join(" "), exitCode], [expected, 0], flags.join(" "));
  }
});

test("the `tests` attribute is followed through suites and cycles, and each test runs once", async () => {
  assert.deepEqual((await bkTest("//lib:lib", "//select:fast")).ran, ["fast", "slow"]);
});

test("the build report has only the tests", async () => {
  const { stdout } = await bkTest("//lib:", "--exclude", "slow", "--build-report", "-");
  assert.deepEqual(Object.keys(JSON.parse(stdout).results), ["root//select:fast"]);
});

test("without a test to run, the exit code is 64", async () => {
  const none = await bkTest("//lib:lib", "--ignore-tests-attribute");
  assert.deepEqual([none.exitCode, none.ran], [64, []]);
  const filtered = await bkTest("//select:", "--include", "nope");
  assert.equal(filtered.exitCode, 64);
  assert.match(filtered.stderr, /labels left out 3 tests/);
});

test("a failure or a timeout gives 32 and shows its output, which a pass does not", async () => {
  const { exitCode, stderr } = await bkTest("//mixed:good", "//mixed:bad", "//mixed:hangs");
  assert.equal(exitCode, 32);
  assert.match(stderr, /^FAIL root\/\/mixed:bad \(exit code 5 .*\nCommand: sh -c [\s\S]*Stderr:\nwhy$/m);
  assert.match(stderr, /^TIMEOUT root\/\/mixed:hangs \(stopped at its limit of 0.2s\)/m);
  assert.match(stderr, /^TESTS FAILED: 1 test passed, 1 failed, 1 timed out$/m);
  assert.doesNotMatch(stderr, /quiet-/);
  assert.match((await bkTest("//mixed:hangs", "--", "--timeout", "0.1")).stderr, /limit of 0.1s/);
});

test("the XML holds any bytes as text, and a failed build stops no other test", needs("python3"), async () => {
  assert.equal((await bkTest("//mixed:", "//mixed:absent", "--xml", "reports/junit.xml")).exitCode, 3);
  const read = `import json, sys, xml.etree.ElementTree as E
root = E.parse(sys.argv[1]).getroot()
print(json.dumps([root.attrib, {c.get("name"): {e.tag: e.text for e in c} for c in root.iter("testcase")}]))`;
  const [totals, cases] = JSON.parse(execFileSync("python3", ["-c", read, project.path("reports/junit.xml")]));
  assert.deepEqual(totals, { tests: "5", failures: "2", errors: "2", time: totals.time });
  assert.deepEqual(cases["root//mixed:good"], { "system-out": "quiet-out\n", "system-err": "quiet-err\n" });
  assert.equal(cases["root//mixed:bad"]["system-out"], "<&]]>red\ufffd\ufffd\ufffd\ufffd\r\n日本😀");
  assert.match(cases["root//mixed:unbuilt"].error, /root\/\/mixed:nothing/);
  assert.match(cases["root//mixed:absent"].error, /absent/);
});

test("tests run side by side", async () => {
  execFileSync("mkfifo", [`${state}/pipe`]);
  assert.equal((await bkTest("//pair:", "-j", "2")).exitCode, 0);
});

test("--fail-fast and --overall-timeout stop the tests that are running", async () => {
  const early = await bkTest("//stop:", "-j", "2", "--fail-fast");
  assert.equal(early.exitCode, 32);
  assert.match(early.stderr, /1 failed, 1 did not finish/);
  const late = await bkTest("//stop:waits", "--overall-timeout", "200ms");
  assert.equal(late.exitCode, 3);
  assert.match(late.stderr, /timed out after 200ms/);
});

test("a test gets its directory, paths, variables and arguments", async () => {
  const settings = ["--print-passing-details", "--env", "B=x=y z", "--test-arg", "--flag", "it's", ""];
  const { stderr, exitCode } = await bkTest("inner//:", "--", ...settings);
  assert.equal(exitCode, 0, stderr);
  const lines = stderr.split("\n").filter((line) => line.startsWith("["));
  const inner = project.path("inner");
  assert.deepEqual(lines.sort(), [
    `[${inner}][][x=y z][${process.execPath}][${inner}/data.txt][--flag][it's][]`,
    `[${project.root}][a][x=y z][${process.execPath}][inner/data.txt][--flag][it's][]`,
  ]);
});

test("wrong settings are refused before anything runs", async () => {
  for (const [words, message] of [
    [["--gtest_filter=A"], /-- --test-arg --gtest_filter=A/],
    [["--timeout", "soon"], /a number of seconds/],
    [["--env", "A"], /NAME=VALUE/],
  ]) {
    const { exitCode, stderr, ran } = await bkTest("//select:", "--", ...words);
    assert.deepEqual([exitCode, ran], [3, []]);
    assert.match(stderr, message);
  }
});
