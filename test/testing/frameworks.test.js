// Each real framework, with the same six cases. `$STATE` names a file in which `passes` counts its runs, and with
// it `fails` fails only once. With `$CRASH` the last case kills the program.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { NPM_ENV } from "../prelude/npm-registry.js";
import { JUNIT4, JUNIT5, jarPackage, needsJava } from "../support/java.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs, temporaryDirectory } from "../support/project.js";
import { needsPython } from "../support/toolchains.js";
import { example, npmFiles, runTests } from "./languages.js";

const C_HELPERS = `#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iostream>
static void passing() { std::cout << "said-hello" << std::endl; if (auto f = getenv("STATE")) std::ofstream(f, std::ios::app) << "x"; }
static bool mended() { auto f = getenv("STATE"); if (!f) return false; auto seen = std::string(f) + "-seen"; bool was = !!std::ifstream(seen); std::ofstream{seen}; return was; }
static void crashing() { if (getenv("CRASH")) raise(SIGKILL); if (getenv("QUIT")) exit(0); }`;

const PYTHON_HELPERS = `import os
def passing():
    print("said-hello")
    if "STATE" in os.environ: open(os.environ["STATE"], "a").write("x")
def mended():
    if "STATE" not in os.environ: return False
    was = os.path.exists(os.environ["STATE"] + "-seen")
    open(os.environ["STATE"] + "-seen", "w").close()
    return was
def crashing():
    if "CRASH" in os.environ: os.kill(os.getpid(), 9)`;

const JAVA_HELPERS = `static void passing() throws Exception { System.out.println("said-hello"); String f = System.getenv("STATE"); if (f != null) new java.io.FileOutputStream(f, true).write('x'); }
  static boolean mended() throws Exception { String f = System.getenv("STATE"); return f != null && !new java.io.File(f + "-seen").createNewFile(); }
  static void crashing() { if (System.getenv("CRASH") != null) Runtime.getRuntime().halt(137); }`;

const FRAMEWORKS = {
  gtest: {
    needs: needs("c++", "/usr/include/gtest"),
    rule: 'cxx_test(name = "t", srcs = ["t.cc"], linker_flags = ["-lgtest_main", "-lgtest", "-pthread"], MORE)',
    file: "t.cc",
    name: (name) => `Suite.${name}`,
    text: `#include <gtest/gtest.h>\n${C_HELPERS}
TEST(Suite, a_passes) { passing(); }
TEST(Suite, b_fails) {
  EXPECT_TRUE(mended()) << "went-wrong";
}
TEST(Suite, b_fails_not) {}
TEST(Suite, c_skips) { GTEST_SKIP() << "not-today"; }
TEST(Suite, d_日本語) {}
TEST(Suite, e_crashes) { crashing(); }`,
  },
  catch2: {
    needs: needs("c++", "/usr/include/catch2"),
    rule: `cxx_test(name = "t", srcs = ["t.cc"], args = ["--order", "decl"], compiler_flags = ["-std=c++14"], linker_flags = ${
      fs.existsSync("/usr/include/catch2/catch.hpp") ? '["-lCatch2WithMain"]' : '["-lCatch2Main", "-lCatch2"]'
    }, MORE)`,
    file: "t.cc",
    name: (name) => `[a, *b] ~${name}`,
    // Version 2 cannot skip a case.
    cannotSkip: fs.existsSync("/usr/include/catch2/catch.hpp"),
    text: `#if __has_include(<catch2/catch.hpp>)
#include <catch2/catch.hpp>
#define SKIP(reason)
#else
#include <catch2/catch_test_macros.hpp>
#endif\n${C_HELPERS}
TEST_CASE("[a, *b] ~a_passes") { passing(); }
TEST_CASE("[a, *b] ~b_fails") {
  INFO("went-wrong"); SECTION("inner") { CHECK(mended()); }
}
TEST_CASE("[a, *b] ~b_fails_not") {}
TEST_CASE("[a, *b] ~c_skips") { SKIP("not-today"); }
TEST_CASE("[a, *b] ~d_日本語") {}
TEST_CASE("[a, *b] ~e_crashes") { crashing(); }`,
  },
  rust: {
    needs: needs("rustc", "cc"),
    rule: 'rust_test(name = "t", srcs = ["t.rs"], args = ["--test-threads=1"], MORE)',
    file: "t.rs",
    name: (name) => `suite::${name}`,
    text: `mod suite { use std::{env::var, fs::OpenOptions, io::Write};
fn mended() -> bool { var("STATE").map_or(false, |f| OpenOptions::new().write(true).create_new(true).open(f + "-seen").is_err()) }
#[test] fn a_passes() { println!("said-hello"); if let Ok(f) = var("STATE") { OpenOptions::new().append(true).create(true).open(f).unwrap().write_all(b"x").unwrap() } }
#[test] fn b_fails() {
  assert!(mended(), "went-wrong");
}
#[test] fn b_fails_not() {}
#[test] #[ignore = "not-today"] fn c_skips() {}
#[test] fn d_日本語() {}
#[test] fn e_crashes() { if var("CRASH").is_ok() { std::process::abort() } }
}`,
  },
  unittest: {
    needs: needs("python3"),
    rule: 'python_test(name = "t", srcs = ["t.py"], base_module = "", MORE)',
    file: "t.py",
    name: (name) => `t.Suite.test_${name}`,
    text: `import unittest\n${PYTHON_HELPERS}
class Suite(unittest.TestCase):
    def test_a_passes(self): passing()
    def test_b_fails(self):
        with self.subTest(part=1): self.assertTrue(mended(), "went-wrong")
    def test_b_fails_not(self): pass
    def test_c_skips(self): self.skipTest("not-today")
    def test_d_日本語(self): pass
    def test_e_crashes(self): crashing()`,
  },
  pytest: {
    needs: needsPython("pytest"),
    rule: 'python_test(name = "t", srcs = ["t.py"], base_module = "", MORE)',
    file: "t.py",
    name: (name) => `t.py::test_${name}[語]`,
    text: `import pytest\n${PYTHON_HELPERS}
@pytest.fixture(autouse=True, params=["語"])
def word(): pass
def test_a_passes(tmp_path): passing()
def test_b_fails():
    assert mended(), "went-wrong"
def test_b_fails_not(): pass
def test_c_skips(): pytest.skip("not-today")
def test_d_日本語(): pass
def test_e_crashes(): crashing()`,
  },
  node: {
    needs: {},
    rule: 'ts_test(name = "t", srcs = ["t.ts"], dev_deps = ["//:npm-dev"], tsconfig = "//:tsconfig.json", MORE)',
    file: "t.ts",
    name: (name) => `suite (1) > ${name}`,
    text: `import fs from "node:fs";
import { describe, it } from "node:test";
interface TakesLines {
  thatTheScriptLacks: true;
}
const { STATE, CRASH } = process.env;
const mended = (): boolean => { if (!STATE) return false; const was = fs.existsSync(STATE + "-seen"); fs.writeFileSync(STATE + "-seen", ""); return was; };
describe("suite (1)", () => {
  it("a_passes", () => { console.log("said-hello"); if (STATE) fs.appendFileSync(STATE, "x"); });
  it("b_fails", () => {
    if (!mended()) throw new Error("went-wrong");
  });
  it("b_fails_not", () => {});
  it("c_skips", { skip: "not-today" }, () => {});
  it("d_日本語", () => {});
  it("e_crashes", () => { if (CRASH) process.kill(process.pid, "SIGKILL"); });
});`,
  },
  junit4: junit(JUNIT4, "org.junit.*", "@FixMethodOrder(org.junit.runners.MethodSorters.NAME_ASCENDING)", "Ignore"),
  junit5: junit(JUNIT5, "org.junit.jupiter.api.*", "@TestMethodOrder(MethodOrderer.MethodName.class)", "Disabled"),
};

function junit(jars, imported, order, skip) {
  return {
    needs: needsJava(),
    files: (folder) => jarPackage(`${folder}/jars`, jars),
    rule: 'java_test(name = "t", srcs = ["Suite.java"], deps = ["//" + package_name() + "/jars:jars"], vm_args = ["-XX:TieredStopAtLevel=1"], MORE)',
    file: "Suite.java",
    name: (name) => `demo.Suite#${name}`,
    text: `package demo; import ${imported};
${order} public class Suite {
  ${JAVA_HELPERS}
  @Test public void a_passes() throws Exception { passing(); }
  @Test public void b_fails() throws Exception {
    assert mended() : "went-wrong";
  }
  @Test public void b_fails_not() {}
  @Test @${skip}("not-today") public void c_skips() {}
  @Test public void d_日本語() {}
  @Test public void e_crashes() { crashing(); }
}`,
  };
}

const CASES = ["a_passes", "b_fails", "b_fails_not", "c_skips", "d_日本語", "e_crashes"];
const fromExample = ["BUCK", "package.json", "tsconfig.json"].map((name) => [
  name,
  fs.readFileSync(join(example("typescript"), name)),
]);
const project = createPreludeProject(
  { ...Object.fromEntries(fromExample), ...(await npmFiles()) },
  { name: "it's a project", env: NPM_ENV },
);

for (const [folder, framework] of Object.entries(FRAMEWORKS)) {
  describe(folder, framework.needs, () => {
    const { name, text } = framework;
    const target = `//${folder}:t`;
    const file = `${folder}/${framework.file}`;
    const declare = (more) => project.write({ [`${folder}/BUCK`]: framework.rule.replace("MORE", more) });
    const lineOf = (word) => text.split("\n").findIndex((line) => line.includes(word)) + 1;
    const statusesOf = ({ cases }) => Object.fromEntries(cases.map((each) => [each.name, each.status]));
    const expected = (...statuses) => Object.fromEntries(CASES.map((each, index) => [name(each), statuses[index]]));
    const skip = framework.cannotSkip ? "pass" : "skip";

    test("reports each case with its output and place, and keeps those before a crash", async () => {
      project.write({ [file]: text, ...framework.files?.(folder) });
      declare("");
      const { exitCode, stderr, results } = await runTests(
        project,
        target,
        "--xml",
        "out.xml",
        "--",
        "--env",
        "CRASH=1",
      );
      assert.equal(exitCode, 32, stderr);
      assert.deepEqual(statusesOf(results[0]), expected("pass", "fail", "pass", skip, "pass", "fail"));
      const [passes, fails, , skips, , crashes] = results[0].cases;
      assert.match(passes.output, /^said-hello\n$/);
      assert.deepEqual([fails.file, fails.line], [file, lineOf("went-wrong")]);
      assert.match(fails.message, /went-wrong/);
      if (skip === "skip") assert.match(skips.message, /not-today/);
      assert.deepEqual([crashes.file, crashes.line], [file, lineOf("e_crashes")]);
      assert.match(crashes.message, /during this case/);
      assert.ok(stderr.includes(` at ${file}:${lineOf("went-wrong")}\n`), stderr);
      assert.match(stderr, /went-wrong/);
      assert.match(project.read("out.xml"), /<testcase name="[^"]*d_日本語/);
      assert.match(project.read("out.xml"), /<testsuite name="[^"]*:t" tests="6" failures="2"/);
    });

    test("lists the cases, and runs the one that a failure's command names", async () => {
      const { stdout } = await project.bk("test", target, "--list");
      assert.deepEqual(
        stdout.trimEnd().split("\n").sort(),
        CASES.map((each) => `root${target} ${name(each)}`),
      );
      const { results } = await runTests(project, target, "--filter", `^${name("b_fails")}$`, "--filter", "日本");
      assert.deepEqual(statusesOf(results[0]), { [name("b_fails")]: "fail", [name("d_日本語")]: "pass" });
      const [fails, other] = results[0].cases;
      assert.equal(fails.repeat, `bk test root${target} --filter '^${name("b_fails")}$'`);
      assert.deepEqual([other.file, other.line], [file, lineOf("日本語")]);
      const none = await project.run("test", target, "--filter", "nothing");
      assert.equal(none.exitCode, 64, none.stderr);
    });

    if (folder === "gtest") {
      test("fails a program that exits with 0 early, even if its console names no case", async () => {
        const words = ["--filter", "e_crashes", "--", "--env", "QUIT=1", "--test-arg", "--gtest_brief=1"];
        const { exitCode, stderr } = await project.run("test", target, ...words);
        assert.equal(exitCode, 32, stderr);
        assert.match(stderr, /exit code 0 despite/);
      });
    }

    test("runs each case in one shard, and tries only the failed one again", async () => {
      declare("shard_count = 2, flaky = True");
      const state = join(temporaryDirectory(), "state");
      const { exitCode, stderr, results } = await runTests(project, target, "--", "--env", `STATE=${state}`);
      assert.equal(exitCode, 0, stderr);
      assert.deepEqual(statusesOf(results[0]), expected("pass", "flaky", "pass", skip, "pass", "pass"));
      assert.deepEqual([results[0].cases.length, results[0].runs.length, fs.readFileSync(state, "utf8")], [6, 3, "x"]);
    });
  });
}
