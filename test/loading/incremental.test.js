// What is evaluated again after each kind of edit.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { stubRule } from "./support.js";

const HEADER = 'load("//:rules.bzl", "lib")\n';
const ATTRS = `{"value": attrs.any(default = None), "srcs": attrs.list(attrs.source(), default = []),
    "deps": attrs.list(attrs.dep(), default = [])}`;

const project = createProject({
  "rules.bzl": stubRule("lib", ATTRS),
  "mode.bzl": 'MODE = read_config("build", "mode", "debug")\n',
  "plain/BUCK": `${HEADER}lib(name = "one", value = 1)\nlib(name = "two", value = 2)\n`,
  "moded/BUCK": `${HEADER}load("//:mode.bzl", "MODE")\nlib(name = "t", value = MODE)\nlib(name = "same")\n`,
  "direct/BUCK": `${HEADER}lib(name = "t", value = read_config("build", "level"))\n`,
  "globbed/BUCK": `${HEADER}lib(name = "t", srcs = glob(["src/**/*.c"]))\n`,
  "globbed/src/sub/a.c": "",
  "globbed/notes/a.txt": "",
  "team/PACKAGE": 'write_package_value("team.list", [1])\n',
  "team/app/BUCK": `${HEADER}lib(name = "t", value = read_package_value("team.list"))\n`,
});
await project.bk("build", "//...");

async function rebuild(...args) {
  await project.bk("build", "//...", ...args);
  const { loads, modules, analyses } = await project.ran();
  return { loads, modules, analyses };
}

const NOTHING = { loads: [], modules: [], analyses: [] };

test("an edit to one target analyses only that target", async () => {
  project.edit("plain/BUCK", 'lib(name = "one", value = 1)', '# Moves every line.\nlib(name = "one", value = 3)');
  assert.deepEqual(await rebuild(), { loads: ["root//plain:BUCK"], modules: [], analyses: ["root//plain:one"] });
});

test("a config key reaches only the files that read it", async () => {
  assert.deepEqual(await rebuild("-c", "build.unread=1"), NOTHING);
  assert.deepEqual(await rebuild("-c", "build.level=2"), {
    loads: ["root//direct:BUCK"],
    modules: [],
    analyses: ["root//direct:t"],
  });
  assert.deepEqual(await rebuild("-c", "build.level=2", "-c", "build.mode=release"), {
    loads: ["root//moded:BUCK"],
    modules: ["root//mode.bzl"],
    analyses: ["root//moded:t"],
  });
  await project.bk("build", "//...");
});

test("a glob watches only the directories that it can reach", async () => {
  project.write({ "globbed/notes/b.txt": "", "globbed/src/sub/a.c": "changed" });
  assert.deepEqual(await rebuild(), NOTHING);
  project.write({ "globbed/src/sub/b.c": "" });
  assert.deepEqual(await rebuild(), { loads: ["root//globbed:BUCK"], modules: [], analyses: ["root//globbed:t"] });
});

test("a new package takes its files out of the glob above", async () => {
  project.write({ "globbed/src/sub/BUCK": "" });
  assert.deepEqual(await project.json("targets", "//globbed:t", "-a", "^srcs"), [{ srcs: [] }]);
  await project.bk("build", "//...");
});

test("a PACKAGE file reaches only the packages below it", async () => {
  project.write({ "team/README": "", "team/docs/README": "" });
  assert.deepEqual(await rebuild(), NOTHING);
  project.edit("team/PACKAGE", "[1]", "[2]");
  assert.deepEqual(await rebuild(), {
    loads: ["root//team/app:BUCK"],
    modules: ["root//team/PACKAGE"],
    analyses: ["root//team/app:t"],
  });
});

test("a remembered error follows its target down the file", async () => {
  project.write({ "plain/BUCK": `${HEADER}lib(name = "utils")\nlib(name = "t", deps = [":utlis"])\n` });
  const first = await project.fails("build", "//plain:t");
  assert.match(first.stderr, /plain\/BUCK:3:25[\s\S]*did you mean root\/\/plain:utils\?/);
  project.edit("plain/BUCK", HEADER, `${HEADER}\n\n`);
  assert.match((await project.fails("build", "//plain:t")).stderr, /plain\/BUCK:5:25/);
});

test("a missing source and a missing module are noticed when they appear", async () => {
  project.write({ "late/BUCK": `${HEADER}load(":late.bzl", "SRC")\nlib(name = "t", srcs = [SRC])\n` });
  await project.fails("targets", "//late:");
  project.write({ "late/late.bzl": 'SRC = "new/a.c"\n' });
  await project.fails("targets", "//late:");
  project.write({ "late/new/a.c": "" });
  await project.bk("targets", "//late:");
});
