// Jars depend on the sources and the JDK, and on nothing else about the machine.

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { compiled, entriesOf, mainClass } from "./jars.js";

const FILES = {
  BUCK: `java_library(name = "lib", srcs = glob(["*.java"]), resources = glob(["*.txt"]))
java_binary(name = "app", deps = [":lib"], main_class = "Main")`,
  "Main.java": mainClass("Main", 'Title.class.getName() + "é"'),
  "Title.java": "class Title {}",
  "Ü.txt": "text",
};
const TARGETS = ["app", "lib", "lib[abi]", "lib[sources]"].map((name) => `root//:${name}`);

async function jarsOf(project, ...args) {
  const outputs = await project.json("build", "--show-full-json-output", ...TARGETS, ...args);
  return TARGETS.map((target) => fs.readFileSync(outputs[target]));
}

/** The homes of the installed JDKs, one for each major version. */
function jdks() {
  const byVersion = new Map();
  for (const name of fs.existsSync("/usr/lib/jvm") ? fs.readdirSync("/usr/lib/jvm") : []) {
    const home = `/usr/lib/jvm/${name}`;
    if (!fs.existsSync(`${home}/bin/javac`) || !fs.existsSync(`${home}/release`)) continue;
    byVersion.set(Number(fs.readFileSync(`${home}/release`, "utf8").match(/JAVA_VERSION="(?:1\.)?(\d+)/)[1]), home);
  }
  return [...byVersion];
}

describe("jars", needs("java", "javac"), () => {
  const project = createPreludeProject(FILES, { env: { TZ: "UTC" } });

  test("are the same in another place, zone, locale and umask, and without a worker", needs("bwrap"), async () => {
    const expected = await jarsOf(project);
    const umask = process.umask(0o077);
    try {
      const env = { TZ: "Pacific/Kiritimati", LC_ALL: "C", JAVA_TOOL_OPTIONS: "-Duser.language=tr", CLASSPATH: "/no" };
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

  test("a missing compiler is named", async () => {
    assert.match((await project.fails("build", "//:lib", "-c", "tools.javac=no-such-javac")).stderr, /no-such-javac/);
  });

  test("follow the JDK, even behind a script", { skip: jdks().length < 2 && "it takes two JDKs" }, async () => {
    const [[, firstHome], [version, home]] = jdks();
    project.write({ shim: { executable: '#!/bin/sh\nexec "$CHOSEN/bin/javac" "$@"\n' } });
    const build = ["build", "//:lib", "--show-full-simple-output", "-c", `tools.javac=${project.path("shim")}`];
    await project.bk("kill");
    await project.bk(...build, { env: { CHOSEN: firstHome } });
    project.edit("Title.java", "{}", "{ int a; }");
    assert.match(
      (await project.fails(...build, { env: { CHOSEN: home } })).stderr,
      /javac is now that of .* `bk kill`/,
    );
    project.edit("Title.java", "{ int a; }", "{}");
    await project.bk("kill");
    const { stdout } = await project.bk(...build, { env: { CHOSEN: home } });
    assert.deepEqual(await compiled(project), ["//:lib"]);
    assert.equal(entriesOf(stdout.trim())["Main.class"][7] - 44, version);
    assert.equal(
      (await project.bk("run", "//:app", "-c", `tools.javac=${home}/bin/javac`)).stdout.slice(0, 5),
      "Title",
    );
  });
});
