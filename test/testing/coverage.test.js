// `--coverage` on the examples, against each language's own tool run by hand on the same sources.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { NPM_ENV } from "../prelude/npm-registry.js";
import { JUNIT4, jarPackage, mavenJars, needsJava } from "../support/java.js";
import { mirrorXml, serveRepository, writeSettings } from "../support/maven.js";
import { createPreludeProject } from "../support/prelude.js";
import { createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";
import { needsPython } from "../support/toolchains.js";
import { example, npmFiles } from "./languages.js";

const cacheDir = temporaryDirectory();
const checkOut = (name, files = {}, options = {}) =>
  createProject(files, { from: example(name), name: "it's a project", cacheDir, ...options });

/** Runs a script in a copy of the sources, and returns what it prints. */
function byHand(project, script) {
  const cwd = temporaryDirectory();
  fs.cpSync(project.root, cwd, { recursive: true, filter: (path) => !path.endsWith("/buck-out") });
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  return execSync(`set -e; ${script}`, { cwd, env, encoding: "utf8", stdio: "pipe" }).replaceAll(`${cwd}/`, "");
}

/** Whether each line of the file ran. Some ran and some did not, or a comparison would say little. */
function linesOf(lcov, file) {
  const record = lcov.split("end_of_record").find((each) => each.includes(`SF:${file}\n`));
  assert.ok(record, `${file} is not in:\n${lcov}`);
  return mixed([...record.matchAll(/^DA:(\d+),(\d+)/gm)].map(([, line, count]) => [line, count !== "0"]));
}

function mixed(pairs) {
  assert.equal(new Set(pairs.map(([, ran]) => ran)).size, 2, `${pairs}`);
  return Object.fromEntries(pairs);
}

/** Returns the LCOV file, which genhtml has taken. */
async function measure(project, ...args) {
  const { stderr } = await project.bk("test", "//...", "--coverage", "--coverage-output", "out.lcov", ...args);
  assert.match(stderr, /^Covered +Lines {2}File\n( +\d+\.\d% +\d+\/\d+ {2}.+\n)+LCOV: out.lcov$/m);
  const lcov = project.read("out.lcov");
  assert.match(byHand(project, "genhtml out.lcov -o html"), /lines\.+: \d/);
  return lcov;
}

const append = (project, name, text) => project.write({ [name]: project.read(name) + text });

function cxxExample(compiler) {
  const project = checkOut("cxx");
  project.edit("toolchains/BUCK", 'name = "cxx",', `name = "cxx", compiler_type = "${compiler}",`);
  append(project, "stats/median.h", "inline int sign(int x) {\n  if (x < 0)\n    return -1;\n  return 1;\n}\n");
  append(project, "stats/median.cpp", "int used = sign(1);\nint unused(int x) {\n  return x + 1;\n}\n");
  return project;
}

test(
  "gcc agrees with gcov, in any checkout and in the sandbox, and leaves other outputs alone",
  needs("g++", "gcov", "genhtml", "bwrap"),
  async () => {
    const project = cxxExample("gcc");
    const output = await project.output("//stats:stats");
    const before = fs.readFileSync(output);
    const lcov = await measure(project);
    const printed = byHand(
      project,
      "g++ --coverage -I. -c stats/*.cpp; g++ --coverage *.o; ./a.out; gcov -t median.gcda",
    );
    for (const file of ["stats/median.cpp", "stats/median.h"]) {
      const part = printed.split(/^.*0:Source:(?:\.\/)?/m).find((each) => each.startsWith(`${file}\n`));
      const lines = [...part.matchAll(/^ *(\d+\*?|#####|=====): *(\d+):/gm)].map(([, count, line]) => [
        line,
        /\d/.test(count),
      ]);
      assert.deepEqual(linesOf(lcov, file), mixed(lines));
    }
    assert.deepEqual(fs.readFileSync(output), before);
    await project.bk("build", "//stats:stats");
    assert.deepEqual((await project.ran()).commands, []);
    assert.deepEqual(
      fs.readdirSync(project.root, { recursive: true }).filter((name) => name.endsWith(".gcda")),
      [],
    );

    const other = cxxExample("gcc");
    assert.equal(await measure(other), lcov);
    assert.deepEqual((await other.ran()).commands, []);
    assert.equal(await measure(other, "--sandbox"), lcov);
  },
);

test("clang agrees with llvm-cov", needs("clang++", "llvm-cov", "genhtml"), async () => {
  const project = cxxExample("clang");
  const lcov = await measure(project);
  const own = byHand(
    project,
    `clang++ -std=c++17 -fprofile-instr-generate -fcoverage-mapping -I. stats/*.cpp; ./a.out
    llvm-profdata merge default.profraw -o p; llvm-cov export --format=lcov --instr-profile=p a.out`,
  );
  for (const file of ["stats/median.cpp", "stats/median.h"]) assert.deepEqual(linesOf(lcov, file), linesOf(own, file));
});

test(
  "Rust agrees with llvm-cov, also beside a C library from another LLVM",
  needs("rustc", "clang", "genhtml"),
  async () => {
    const project = checkOut("rust", {
      "own/lib.rs": `extern "C" { fn twice(x: i32) -> i32; }
pub fn pick(x: i32) -> i32 {\n  if x < 0 {\n    return 0;\n  }\n  unsafe { twice(x) }\n}\n#[test]\nfn picks() { assert_eq!(pick(2), 4); }\n`,
      "own/twice.c": "int twice(int x) {\n  if (x > 9)\n    return 0;\n  return 2 * x;\n}\n",
      "own/BUCK":
        'cxx_library(name = "c", srcs = ["twice.c"])\nrust_test(name = "test", srcs = ["lib.rs"], deps = [":c"])',
    });
    const lcov = await measure(project);
    const own = byHand(
      project,
      `cc -fPIC -c own/twice.c; rustc --test -Cinstrument-coverage own/lib.rs -Clink-arg=twice.o; LLVM_PROFILE_FILE=raw ./lib
    version=$(rustc -vV | sed -n 's/^LLVM version: \\([0-9]*\\).*/\\1/p')
    PATH=$(dirname "$(rustc --print target-libdir)")/bin:/usr/lib/llvm-$version/bin:$PATH
    llvm-profdata merge raw -o p; llvm-cov export --format=lcov --instr-profile=p lib`,
    );
    assert.deepEqual(linesOf(lcov, "own/lib.rs"), linesOf(own, "own/lib.rs"));
    assert.equal(linesOf(lcov, "own/twice.c")[3], false);
    assert.match(lcov, /^SF:greeting\/src\/lib.rs$/m);
    assert.deepEqual(
      fs.readdirSync(project.root).filter((name) => name.endsWith(".profraw")),
      [],
    );
  },
);

test("Python agrees with coverage.py, and a script's program counts too", {
  ...needsPython("coverage"),
  ...needs("genhtml"),
}, async () => {
  const project = checkOut("python", { BUCK: 'sh_test(name = "t", test = "//app:top", args = ["word"])' });
  project.edit("app/BUCK", 'name = "top",', 'name = "top", visibility = ["PUBLIC"],');
  append(project, "words/count.py", "\n\ndef unused():\n    return 1\n");
  const lcov = await measure(project);
  const own = byHand(
    project,
    "python3 -m coverage run -m unittest words.count_test; python3 -m coverage lcov -q -o o; cat o",
  );
  assert.deepEqual(linesOf(lcov, "words/count.py"), linesOf(own, "words/count.py"));
  assert.match(lcov, /^SF:app\/top.py\n(.*\n)*?DA:\d+,1$/m);
});

test("TypeScript agrees with Node, in terms of the sources", needs("genhtml"), async () => {
  const project = checkOut("typescript", await npmFiles(), { env: NPM_ENV });
  append(project, "BUCK", 'ts_test(name = "top", srcs = ["top.js"])');
  project.write({ "top.js": "console.log(1);\n" });
  const unused = "interface Gone {\n  a: 1;\n}\nexport function unused(gone: Gone): number {\n  return gone.a;\n}\n";
  project.write({ "filter/filter.ts": `${unused}${project.read("filter/filter.ts")}` });
  const lcov = await measure(project);
  const own = byHand(
    project,
    `ln -s ${JSON.stringify(join(REPOSITORY, "node_modules"))} node_modules; node_modules/.bin/tsc --sourceMap --noEmit false --rewriteRelativeImportExtensions
    node --enable-source-maps --experimental-test-coverage --test --test-reporter=lcov filter/filter.test.js`,
  );
  // Node counts the lines of a type as missed, and c8 and bk do not.
  assert.deepEqual(linesOf(lcov, "filter/filter.ts"), {
    ...linesOf(own, "filter/filter.ts"),
    1: true,
    2: true,
    3: true,
  });
  assert.match(lcov, /^SF:top.js$/m);
  assert.deepEqual(fs.readdirSync(join(await project.output("//filter:filter"), "filter")), ["filter.js"]);
});

test("Java agrees with JaCoCo, which comes through Maven's mirror", needsJava("genhtml"), async () => {
  const project = createPreludeProject(
    {
      ...jarPackage("junit", JUNIT4),
      "src/demo/Sign.java":
        "package demo;\nclass Sign {\n  static int of(int x) {\n    if (x < 0)\n      return -1;\n    return 1;\n  }\n}\n",
      "SignTest.java":
        "package demo;\npublic class SignTest {\n  @org.junit.Test public void one() { Sign.of(1); }\n}\n",
      BUCK: `java_library(name = "sign", srcs = ["src/demo/Sign.java"])
java_test(name = "test", srcs = ["SignTest.java"], deps = [":sign", "//junit:junit"])`,
    },
    { name: "it's a project", cacheDir },
  );
  const mirror = await serveRepository();
  const [agent, cli] = Object.entries({ agent: "runtime", cli: "nodeps" }).map(([name, classifier]) => {
    const [jar] = mavenJars([`org.jacoco:org.jacoco.${name}:0.8.14:${classifier}`]);
    mirror.put(
      `org/jacoco/org.jacoco.${name}/0.8.14/org.jacoco.${name}-0.8.14-${classifier}.jar`,
      fs.readFileSync(jar),
    );
    return jar;
  });
  writeSettings(project, mirrorXml(mirror.url));
  const lcov = await measure(project);
  const xml = byHand(
    project,
    `javac -cp 'junit/*' -d c src/demo/Sign.java SignTest.java; java '-javaagent:${agent}' -cp 'c:junit/*' org.junit.runner.JUnitCore demo.SignTest
    java -jar '${cli}' report jacoco.exec --classfiles c/demo/Sign.class --xml o; cat o`,
  );
  const lines = [...xml.matchAll(/<line nr="(\d+)" mi="\d+" ci="(\d+)"/g)].map(([, line, ran]) => [line, ran !== "0"]);
  assert.deepEqual(linesOf(lcov, "src/demo/Sign.java"), mixed(lines));
  assert.match(lcov, /^SF:SignTest.java$/m);
});
