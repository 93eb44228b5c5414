// java_test with JUnit 4 and 5.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { JUNIT4, JUNIT5, JUNIT5_LAUNCHER, jarPackage, needsJava } from "../support/java.js";
import { createPreludeProject } from "../support/prelude.js";

const FILES = {
  BUCK: `
java_test(name = "four", srcs = ["Four.java", "Base.java", "Three.java", "Made.java"], deps = ["//j4:j4"], vm_args = ["-Dword=a b"], env = {"WORD": "é"})
java_test(name = "five", srcs = ["Five.java"], deps = ["//j5:j5"])
java_test(name = "both", srcs = ["Three.java", "Five.java"], deps = ["//j4:j4", "//j5:j5"])
java_test(name = "none", srcs = ["Base.java"], deps = ["//j4:j4", "//j5:j5"])
java_test(name = "exits", srcs = ["Exits.java"], deps = ["//j4:j4"])
java_test(name = "setup", srcs = ["SetUp.java"], deps = ["//j5:j5"])
java_test(name = "overlooked", srcs = ["Overlooked.java"], deps = ["//j4:j4", "//j5:j5"])
java_test(name = "no-launcher", srcs = ["Five.java"], deps = ["//partial:partial"])
java_test(name = "no-junit", srcs = ["Plain.java"])
[prebuilt_jar(name = "jar+%d" % index, binary_jar = "j.jar") for index in range(260)]
java_test(name = "long", srcs = ["Three.java"], deps = [":jar+%d" % index for index in range(260)] + ["//j4:j4"])`,
  "Base.java": "public abstract class Base { @org.junit.Test public void inherited() {} }",
  "Four.java": `import org.junit.*;
public class Four extends Base {
  @Test public void settings() { Assert.assertEquals("a bé", System.getProperty("word") + System.getenv("WORD")); }
  @Test @Ignore("later") public void ignored() {}
  @Test public void assumed() { Assume.assumeTrue("elsewhere", false); }
  @Test public void lingers() { System.out.print("no line break"); new java.util.Timer(); }
}`,
  "Three.java": "public class Three extends junit.framework.TestCase { public void testOld() {} }",
  "Made.java": `import junit.framework.*;
public class Made { public static Test suite() { return new TestCase("made") { protected void runTest() {} }; } }`,
  "Five.java": `import org.junit.jupiter.api.*;
class Five {
  @Test void asserts() { assert false : "<wrong>"; }
  @Test @Disabled void disabled() {}
  @org.junit.jupiter.params.ParameterizedTest @org.junit.jupiter.params.provider.ValueSource(ints = {1, 2}) void each(int n) {}
  @Nested class Inner { @Test void nested() {} }
}`,
  "Exits.java": "public class Exits { @org.junit.Test public void exits() { System.exit(0); } }",
  "SetUp.java": `import org.junit.jupiter.api.*;
class SetUp { @BeforeAll static void before() { throw new IllegalStateException("no database"); } @Test void never() {} }`,
  "Overlooked.java": `import org.junit.jupiter.api.*;
public class Overlooked {
  @Test void runs() {}
  @Test private void hidden() {}
  @RepeatedTest(2) static void shared() {}
  @Test int returns() { return 1; }
  @Test @Disabled private void meant() {}
  class Inner { @Test void inner() {} }
  static class Four { @org.junit.Test public void nested() {} }
  public static class Three extends junit.framework.TestCase { public void testOld() {} @org.junit.Test public void marked() {} }
  static class Base { @org.junit.Test public void inherited() {} }
  public static class Derived extends Base {}
}`,
  "Plain.java": "class Plain {}",
};

describe("java_test", needsJava(), () => {
  const project = createPreludeProject(FILES);
  before(() => {
    const partial = jarPackage(
      "partial",
      JUNIT5.filter((each) => each !== JUNIT5_LAUNCHER),
    );
    project.write({ ...jarPackage("j4", JUNIT4), ...jarPackage("j5", JUNIT5), ...partial });
    project.write({ "j.jar": partial["partial/opentest4j.jar"] });
  });
  const casesIn = (text) => text.match(/(?<=^ {2})(PASS|FAIL|SKIP) \S+/gm).sort();

  test("finds JUnit 3 and 4 tests, and remembers the cases of a pass", async () => {
    const { stderr } = await project.bk("test", "//:four", "--", "--print-passing-details");
    assert.deepEqual(casesIn(stderr), [
      ...["PASS Four#inherited", "PASS Four#lingers", "PASS Four#settings", "PASS Made$1#made", "PASS Three#testOld"],
      ...["SKIP Four#assumed", "SKIP Four#ignored"],
    ]);
    assert.match(stderr, /Stdout:\nno line break\n/);
    assert.match(
      (await project.bk("test", "//:four")).stderr,
      /PASS root\/\/:four \(cached\): 5 cases passed, 2 skipped/,
    );
  });

  test("reports each JUnit 5 case, on the console and as XML", async () => {
    const { exitCode, stderr } = await project.run("test", "//:five", "--xml", "out.xml");
    assert.equal(exitCode, 32);
    assert.match(stderr, /: 3 cases passed, 1 failed, 1 skipped\n/);
    assert.match(
      stderr,
      / {2}FAIL Five#asserts .*\n +java.lang.AssertionError: <wrong>\n\s+at Five.asserts\(Five.java:3\)\n(?!\s+at )/,
    );
    assert.match(stderr, /fail: root\/\/:five\n {4}Five#asserts\n$/);
    const xml = project.read("out.xml");
    assert.match(xml, /<testsuite name="root\/\/:five" tests="5" failures="1" errors="0" skipped="1"/);
    assert.match(
      xml,
      /<testcase name="asserts" classname="Five".*\n.*<failure message="java.lang.AssertionError: &lt;wrong>">/,
    );
  });

  test("runs both kinds in one target, and chooses cases by its arguments", async () => {
    const { stderr } = await project.bk(
      "test",
      "//:both",
      "--",
      "--print-passing-details",
      "--test-arg",
      "Three",
      "#(each|nested)",
    );
    assert.deepEqual(casesIn(stderr), [
      "PASS Five#each(int)[1]",
      "PASS Five#each(int)[2]",
      "PASS Five$Inner#nested",
      "PASS Three#testOld",
    ]);
    assert.match((await project.run("run", "//:both", "--", "Tree")).stdout, /No test's CLASS#METHOD matches Tree/);
  });

  test("no tests, an exit and a broken set-up are failures", async () => {
    const { exitCode, stderr } = await project.run("test", "//:none", "//:exits", "//:setup");
    assert.equal(exitCode, 32);
    assert.match(stderr, /0 tests passed, 3 failed/);
    assert.match(stderr, /No tests were found/);
    assert.match(stderr, /FAIL Exits#exits .*\n +The JVM was stopped/);
    assert.match(stderr, /FAIL SetUp .*\n +java.lang.IllegalStateException: no database/);
  });

  test("a test that JUnit passes over is a failure", async () => {
    const { exitCode, stderr } = await project.run("test", "//:overlooked");
    assert.equal(exitCode, 32);
    const overlooked = ["#hidden", "#returns", "#shared", "$Four#nested", "$Inner#inner", "$Three#marked"];
    assert.deepEqual(
      casesIn(stderr),
      overlooked.map((name) => `FAIL Overlooked${name}`),
    );
    assert.match(stderr, /3 cases passed, 6 failed/);
    assert.match(stderr, /Inner#inner .*\n +It did not run: its class needs @Nested/);
  });

  test("names the jar that is missing", async () => {
    const { stderr } = await project.fails("test", "//:no-launcher", "//:no-junit");
    assert.ok(stderr.includes(`JUnit also needs ${JUNIT5_LAUNCHER} in`), stderr);
    assert.match(stderr, /add junit:junit or org.junit.jupiter:junit-jupiter to its `deps`/);
  });

  test("takes a class path of any length, from any directory", async () => {
    assert.match((await project.bk("run", "root//:long", { cwd: "j4" })).stdout, /^PASS Three#testOld/m);
  });
});
