// Jars depend on the sources and the JDK, and on nothing else about the machine.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { javaOptions, QUICK_JVM } from "../support/jvm.js";
import { createPreludeProject } from "../support/prelude.js";
import { needs, temporaryDirectory } from "../support/project.js";
import { compiled, mainClass } from "./jars.js";

const FILES = {
  BUCK: `java_library(name = "lib", srcs = glob(["*.java"]), resources = glob(["*.txt"]))
java_binary(name = "app", deps = [":lib"], main_class = "Main")`,
  "Main.java": mainClass("Main", 'Title.class.getName() + "é" + System.getProperty("java.vendor.version")'),
  "Title.java": "class Title {}",
  "Ü.txt": "text",
};
const TARGETS = ["app", "lib", "lib[abi]", "lib[sources]"].map((name) => `root//:${name}`);

async function jarsOf(project, ...args) {
  const outputs = await project.json("build", "--show-full-json-output", ...TARGETS, ...args);
  return TARGETS.map((target) => fs.readFileSync(outputs[target]));
}

/** The home of a JDK that differs from the installed one in its vendor's version. */
function secondJdk() {
  const home = join(temporaryDirectory(), "jdk");
  const flags = ["-J-XX:TieredStopAtLevel=1", "--add-modules=jdk.compiler,jdk.zipfs", "--vendor-version=Second"];
  execFileSync("jlink", [...flags, "--output", home]);
  return home;
}

describe("jars", needs("java", "javac"), () => {
  const project = createPreludeProject(FILES, javaOptions({ env: { TZ: "UTC" } }));

  test("are the same in another place, zone, locale and umask, and without a worker", needs("bwrap"), async () => {
    const expected = await jarsOf(project);
    const umask = process.umask(0o077);
    try {
      const env = {
        TZ: "Pacific/Kiritimati",
        LC_ALL: "C",
        JAVA_TOOL_OPTIONS: `${QUICK_JVM.JAVA_TOOL_OPTIONS} -Duser.language=tr`,
        CLASSPATH: "/no",
        JDK_JAVAC_OPTIONS: "-parameters",
      };
      const other = createPreludeProject(FILES, { name: "other plåce", env });
      assert.deepEqual(await jarsOf(other), expected);
      assert.deepEqual(await jarsOf(other, "--sandbox"), expected);
    } finally {
      process.umask(umask);
    }
  });

  test("come from the cache in another checkout", async () => {
    await jarsOf(project);
    const other = createPreludeProject(FILES, { cacheDir: project.cacheDir });
    await jarsOf(other);
    assert.deepEqual((await other.ran()).commands, []);
  });

  test("JAVA_HOME names the JDK if PATH has none", async () => {
    const located = (name) => fs.realpathSync(execFileSync("which", [name], { encoding: "utf8" }).trim());
    const PATH = temporaryDirectory();
    for (const name of ["env", "sh", "node"]) fs.symlinkSync(located(name), join(PATH, name));
    const env = { PATH, JAVA_HOME: `${join(located("javac"), "../..")}/` };
    assert.match((await project.bk("run", "//:app", { env })).stdout, /^Title/);
  });

  test("a missing compiler is named", async () => {
    assert.match((await project.fails("build", "//:lib", "-c", "tools.javac=no-such-javac")).stderr, /no-such-javac/);
  });

  test("follow the JDK, even behind a script", needs("jlink"), async () => {
    const home = secondJdk();
    const chosen = { env: { CHOSEN: `${home}/bin/javac` } };
    project.write({ shim: { executable: '#!/bin/sh\nexec "$CHOSEN" "$@"\n' } });
    const build = ["build", "//:lib", "-c", `tools.javac=${project.path("shim")}`];
    await project.bk("kill");
    await project.bk(...build, { env: { CHOSEN: "javac" } });
    project.edit("Title.java", "{}", "{ int a; }");
    assert.match((await project.fails(...build, chosen)).stderr, /javac is now that of .* Second, .* `bk kill`/);
    project.edit("Title.java", "{ int a; }", "{}");
    await project.bk("kill");
    await project.bk(...build, chosen);
    assert.deepEqual(await compiled(project), ["//:lib"]);
    assert.equal(
      (await project.bk("run", "//:app", "-c", `tools.javac=${home}/bin/javac`)).stdout.slice(-7),
      "Second\n",
    );
  });
});
