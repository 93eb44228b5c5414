// Choosing cases, flakes and the reports of any test, with shell scripts for frameworks.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import { instants } from "../support/log.js";
import { BK, needs } from "../support/project.js";
import { createTestProject, LOAD } from "./fixture.js";

/** Fails the cases that a file in `$STATE` is named for, and removes a file that ends in `.once`. */
const RUNNER = `for name in one two two-more; do
  [ -z "$BK_TEST_FILTERS" ] || echo "^$name$" | grep -qF -e "$BK_TEST_FILTERS" || continue
  event=pass
  if [ -n "$BK_TEST_LIST" ]; then event=list
  elif [ -e "$STATE/$name" ] || rm "$STATE/$name.once" 2>/dev/null; then event=fail; status=1; fi
  [ $event = list ] || echo "case-$name" >> "$STATE/runs"
  echo "{\\"event\\": \\"$event\\", \\"name\\": \\"$name\\", \\"message\\": \\"why\\"}" >> "$BK_TEST_REPORT"
  [ -z "$status" ] || [ -z "$FAIL_FAST" ] || break
done; exit \${status:-0}`;

/** Speaks as Rust's harness does. It runs the cases that are arguments, and so never the one with a space alone. */
const HARNESS = `case "$*" in *--list*) printf '%s: test\\n' a_postgres "b c"; exit;; esac
for name in a_postgres "b c"; do
  case "$*" in *--exact*) echo "$*" | tr ' ' '\\n' | grep -qx "$name" || continue;; esac
  echo "case-$name" >> "$STATE/runs"
  echo "{ \\"type\\": \\"test\\", \\"name\\": \\"$name\\", \\"event\\": \\"ok\\" }"
done`;

const DOC_TESTS = ["compile_fail\n/// #![feature(never_type)]", "\n/// panic!()", "ignore\n///", "\n/// panic!()"]
  .map((text, index) => `/// \`\`\`${text}\n/// \`\`\`\n${index === 0 ? "pub struct A;\n" : ""}`)
  .join("");

const XML = `\ufeff<?xml version="1.0"?>\r\n<testsuites><testsuite><testsuite>
<testcase classname="a.B" name="日本" time="1.5" file="lib/data.txt" line="3"><system-out>\x1b[1mbold https://me:secret@host</system-out></testcase>
<testcase name="later"><skipped message="not &lt;yet>"/></testcase></testsuite></testsuite></testsuites>`;

const { project, state, bkTest } = createTestProject({
  ".buckconfig": `[cells]\nroot = .\n[bk]\nobserve_reads = false`,
  "lib/runner.sh": RUNNER,
  "lib/data.txt": "",
  "lib/stray.txt": "",
  "lib/untested.txt": "",
  "lib/BUCK": `${LOAD}
check(name = "cases", script = '. "$1"', args = ["runner.sh"], labels = ["framework=events"])
check(name = "plain", script = '! test -e "$STATE/plain" && ! rm "$STATE/plain.once" 2>/dev/null')
generate(name = "untested", script = "true", srcs = ["untested.txt"])
generate(name = "data", script = "true", srcs = ["data.txt"], tests = [":plain"])`,
  "xml/report.xml": XML,
  "xml/BUCK": `${LOAD}
check(name = "good", script = 'cp "$1" "$XML_OUTPUT_FILE"', args = ["report.xml"])
check(name = "broken", script = 'echo "<a><b></a>" > "$XML_OUTPUT_FILE"')
check(name = "split", script = 'echo "part-$TEST_SHARD_INDEX-of-$TEST_TOTAL_SHARDS" >> "$STATE/runs"', labels = ["shard_count=2"])`,
  "rust/harness.sh": HARNESS,
  "rust/src/lib.rs": `${DOC_TESTS}pub struct B;`,
  "src/lib.rs": "",
  "rust/BUCK": `${LOAD}
check(name = "split", script = '. "$1"', args = ["harness.sh"], labels = ["framework=rust", "shard_count=2"])
check(name = "docs", script = 'shift; cd rust; rustdoc --test src/lib.rs --test-args="$*"', args = ["src/lib.rs"], labels = ["framework=rustdoc"])`,
  "early/BUCK": `${LOAD}
check(name = "t", script = """echo '{"event": "start", "name": "a", "file": "a.sh"}' > $BK_TEST_REPORT""", labels = ["framework=events"])`,
  "lcov/db/BUCK": String.raw`${LOAD}check(name = "t", script = 'printf "SF:postgres.c\\nDA:1,1\\n" > "$COVERAGE_OUTPUT_FILE"')`,
  "lcov/BUCK": String.raw`${LOAD}
[check(name = name, script = 'printf "SF:$BK_PROJECT_ROOT/a.c\\nDA:1,2\\nDA:%s\\nend_of_record\\nSF:/usr/x.h\\nDA:1,1\\n" > "$COVERAGE_OUTPUT_FILE"' % line)
 for name, line in [("x", "2,0"), ("y", "10,1")]]`,
});
const set = (...names) => names.map((name) => fs.writeFileSync(`${state}/${name}`, ""));
const clear = (...names) => names.map((name) => fs.rmSync(`${state}/${name}`));
const casesRun = ({ ran }) => ran.filter((name) => name.startsWith("case-")).map((name) => name.slice("case-".length));

test("any test's JUnit XML gives cases, from the cache too", async () => {
  for (const time of [/\d\.\ds/, /cached/]) {
    const { stderr } = await bkTest("//xml:good", "--xml", "out.xml");
    assert.match(stderr, new RegExp(`PASS root//xml:good \\(${time.source}\\): 1 case passed, 1 skipped`));
    const [{ cases }] = instants(await project.log(), "TestResult");
    assert.deepEqual([cases[0].name, cases[0].duration_us, cases[1].message], ["a.B.日本", 1_500_000, "not <yet>"]);
    assert.doesNotMatch(cases[0].output, /secret/);
    assert.match(
      project.read("out.xml"),
      /<testcase name="日本" classname="a.B" time="[\d.]+" file="lib\/data.txt" line="3">/,
    );
  }
  assert.match((await bkTest("//xml:good", "--filter", "later")).stderr, /: 0 cases passed, 1 skipped/);
  const broken = await bkTest("//xml:broken");
  assert.equal(broken.exitCode, 0);
  assert.match(broken.stderr, /the cases of root\/\/xml:broken are unknown: its XML cannot be read: .*line 1/);
});

test("a test that exits with 0 in the middle of a case fails, every time", async () => {
  for (const _ of [1, 2]) {
    const { exitCode, ran, stderr } = await bkTest("//early:t");
    assert.deepEqual([exitCode, ran], [32, ["t"]], stderr);
  }
});

test("a filter picks cases, takes a test without cases by its label, and says when nothing matches", async () => {
  const some = await bkTest("//lib:", "--filter", "two");
  assert.deepEqual(some.ran, ["case-two", "case-two-more", "cases"]);
  assert.match(some.stderr, /1 test passed, 1 without a matching case/);
  assert.ok((await bkTest("//lib:", "--filter", ":plain")).ran.includes("plain"));
  const none = await bkTest("//lib:", "--filter", "tw*");
  assert.equal(none.exitCode, 64);
  assert.match(none.stderr, /NO TESTS RAN: no case matches `tw\*`; a filter is plain text/);
  const { stdout } = await bkTest("//lib:", "--list");
  assert.equal(stdout, "root//lib:cases one\nroot//lib:cases two\nroot//lib:cases two-more\nroot//lib:plain\n");
});

test("a file stands for the tests that own it", async () => {
  assert.deepEqual((await bkTest("data.txt", "--rerun", { cwd: "lib" })).ran, ["plain"]);
  assert.deepEqual(casesRun(await bkTest(project.path("lib/runner.sh"))), ["one", "two", "two-more"]);
  assert.match((await bkTest("lib/stray.txt")).stderr, /`lib\/stray.txt` is not a source of any target/);
  assert.match((await bkTest("lib/untested.txt")).stderr, /no owner \(root\/\/lib:untested\) is a test/);
});

test("a failure prints the command for that one case, which drops the pass of the whole test", async () => {
  set("two");
  const { stderr } = await bkTest("//lib:cases", "--filter", "two", "--rerun", "-c", "a.b=it's");
  const [, command] = /To run it again: bk (.*)/.exec(stderr);
  fs.writeFileSync(`${state}/runs`, "");
  const again = () => execSync(`'${BK}' ${command}`, { cwd: project.root, env: project.env, stdio: "pipe" });
  assert.throws(again, { status: 32 });
  assert.equal(project.read(`${state}/runs`), "cases\ncase-two\n");
  assert.equal((await bkTest("//lib:cases")).exitCode, 32);
  clear("two");
});

test("--failed repeats the failures until they are fixed", async () => {
  set("one", "plain");
  await bkTest("//lib:", "--rerun");
  assert.deepEqual((await bkTest("//lib:", "--failed")).ran, ["case-one", "cases", "plain"]);
  clear("one", "plain");
  project.write({ "early/BUCK": "" });
  const fixed = await bkTest("--failed");
  assert.deepEqual([fixed.exitCode, fixed.ran], [0, ["case-one", "cases", "plain"]]);
  assert.match((await project.bk("test", "--failed")).stderr, /there is no failure to repeat/);
});

test("in watch mode, f runs the failures and a runs all again", async (context) => {
  set("one");
  const { child, untilStderr } = project.start("test", "//lib:", "--watch", "--rerun", { input: null });
  context.after(() => child.kill());
  await untilStderr(/Watching/);
  for (const [key, runs, expected] of [
    ["f", 2, "case-one cases"],
    ["a", 3, "case-one case-two case-two-more cases plain"],
  ]) {
    fs.writeFileSync(`${state}/runs`, "");
    child.stdin.write(key);
    await untilStderr(new RegExp(`(Watching[^]*){${runs}}`));
    assert.equal(project.read(`${state}/runs`).trim().split("\n").sort().join(" "), expected);
  }
  clear("one");
});

test("a pass after a failure is FLAKY, and is not cached", async () => {
  set("two.once", "plain.once");
  const flaky = await bkTest("//lib:", "--rerun", "--retries", "2", "--xml", "out.xml");
  assert.deepEqual([flaky.exitCode, casesRun(flaky)], [0, ["one", "two", "two", "two-more"]]);
  assert.match(flaky.stderr, /^FLAKY root\/\/lib:cases \(failed 1 of 2 runs\): 2 cases passed, 1 flaky$/m);
  assert.match(flaky.stderr, /^TESTS PASSED: 0 tests passed, 2 flaky$/m);
  assert.match(project.read("out.xml"), /<testsuites tests="4" failures="0"/);
  assert.equal(project.read("out.xml").match(/<flakyFailure type="FLAKY"/g).length, 2);
  assert.deepEqual((await bkTest("//lib:")).ran, ["case-one", "case-two", "case-two-more", "cases", "plain"]);
  set("one");
  const failed = await bkTest("//lib:cases", "--rerun", "--retries", "2");
  assert.deepEqual([failed.exitCode, casesRun(failed)], [32, ["one", "one", "one", "two", "two-more"]]);
  clear("one");
});

test("after a retry, the cases run that a runner left out by stopping at its first failure", async () => {
  set("one.once", "two.once", "two-more");
  const result = await bkTest("//lib:cases", "--retries=1", "--", "--env", "FAIL_FAST=1");
  clear("two-more");
  assert.equal(result.exitCode, 32, result.stderr);
  assert.match(result.stderr, /0 cases passed, 1 failed, 2 flaky/);
});

test("a case that no shard can choose runs all the same", async () => {
  const { stderr } = await bkTest("//rust:split");
  assert.match(stderr, /PASS .*: 2 cases passed/);
});

test("a word that is also a password stays in the names of cases and of covered files", async () => {
  const given = ["--", "--env", "DB_PASSWORD=postgres"];
  for (const source of ["run", "cache"]) {
    assert.match((await bkTest("//rust:split", "--list", ...given)).stdout, / a_postgres\n/, source);
    assert.match((await bkTest("//lcov/db:t", "--coverage", ...given)).stderr, / postgres\.c\n/, source);
  }
});

test(
  "doc tests are chosen by their names, have their places, and get a stable compiler",
  needs("rustdoc"),
  async () => {
    const { exitCode, stderr } = await bkTest("//rust:docs", "--filter", "A (line 1)", "--filter", "B (line 5)");
    assert.equal(exitCode, 32, stderr);
    const [{ cases }] = instants(await project.log(), "TestResult");
    assert.deepEqual(cases.map(({ name, status, file, line }) => `${name} ${status} ${file}:${line}`).sort(), [
      "src/lib.rs - A (line 1) pass rust/src/lib.rs:1",
      "src/lib.rs - B (line 5) fail rust/src/lib.rs:5",
    ]);
  },
);

test("--runs-per-test fails on a flake, which `bk log flaky` tells from a test that was mended", async () => {
  project.write({
    "hunt/BUCK": `${LOAD}check(name = "t", script = '! rm "$STATE/t.once"', labels = ["flaky"])\ncheck(name = "u", script = "false")`,
  });
  set("t.once");
  const hunt = await bkTest("//hunt:", "--runs-per-test", "3");
  assert.deepEqual([hunt.exitCode, hunt.ran.join("")], [32, "tttuuu"]);
  assert.match(hunt.stderr, /^FLAKY root\/\/hunt:t \(failed 1 of 3 runs\)/m);
  project.edit("hunt/BUCK", "false", "true");
  await project.bk("test", "//hunt:u");
  const { stdout } = await project.bk("log", "flaky");
  assert.deepEqual(stdout.match(/.*hunt.*/g), ["root//hunt:t: failed 1 of 3 runs"]);
  assert.match(stdout, /^root\/\/lib:cases two: failed \d+ of \d+ runs$/m);
  assert.doesNotMatch(stdout, /two-more/);
});

test("--shard deals the tests out evenly, and shard_count tells a script its part", async () => {
  const shares = [];
  for (const shard of ["1/2", "2/2"])
    shares.push((await bkTest("//xml:", "//lib:plain", "--rerun", "--shard", shard)).ran);
  assert.deepEqual(shares, [
    ["good", "plain"],
    ["broken", "part-0-of-2", "part-1-of-2", "split", "split"],
  ]);
  assert.equal((await bkTest("//lib:plain", "--shard", "2/2")).exitCode, 0);
  assert.match((await project.fails("test", "//lib:", "--shard", "0/2")).stderr, /I from 1 to N/);
});

test("any test's LCOV is added up, without the files outside the project", async () => {
  const { stdout, stderr } = await bkTest("//lcov:", "--coverage", "--coverage-output", "-");
  assert.equal(stdout, "SF:a.c\nDA:1,4\nDA:2,0\nDA:10,1\nLF:3\nLH:2\nend_of_record\n");
  assert.match(stderr, /^ {2}66\.6% +2\/3 {2}a\.c$/m);
  set("plain.once");
  assert.match((await bkTest("//lib:plain", "--coverage")).stderr, /again: bk test root\/\/lib:plain --coverage\n/);
});
