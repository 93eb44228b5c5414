// `bk audit`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { FILES, linesOf } from "./fixture.js";

const project = createProject({
  ...FILES,
  "lib/__tests__/BUCK": 'load("//:rules.bzl", "library")\nlibrary(name = "a=b")\n',
  "secret/BUCK": 'load("//:rules.bzl", "library")\nlibrary(name = "key")\n',
  "spy/BUCK": `load("//:rules.bzl", "library")
library(name = "inner", deps = select({"//os:mac": ["//secret:key"], "DEFAULT": []}))
library(name = "outer", deps = [":inner"])
`,
});
const audit = (...args) => linesOf(project, "audit", ...args);

test("config shows values, their cells and their places", async () => {
  assert.deepEqual(await project.json("audit", "config", "--json", "team", "more//team.name", "-c", "team.size=3"), {
    "team.name": "core",
    "team.size": "3",
    "team.title": "The core team",
    "more//team.name": "guests",
  });
  assert.deepEqual(await audit("config", "team.title", "--value", "both", "--location", "extended"), [
    "[team]",
    "    title = The core team",
    "        (raw The $(config team.name) team)",
    "  (defined  at team.bcfg:3)",
    "  (included at .buckconfig:12)",
  ]);
});

test("cell shows directories", async () => {
  assert.deepEqual(await audit("cell"), [`extra: ${project.path("extra")}`, `root: ${project.root}`]);
  assert.deepEqual(await audit("cell", "more", "--paths-only"), [project.path("extra")]);
});

test("includes follows loads", async () => {
  const loaded = await project.json("audit", "includes", "--json", "app/BUCK");
  assert.deepEqual(loaded, [project.path("rules.bzl"), project.path("names.bzl")]);
  const several = await project.json("audit", "includes", "--json", "app/BUCK", "lib/BUCK");
  assert.deepEqual(several, { "app/BUCK": { includes: loaded }, "lib/BUCK": { includes: loaded } });
  assert.match((await project.fails("audit", "includes", "app/TARGETS")).stderr, /not a build file/);
});

test("file-package finds the nearest build file", async () => {
  const found = await project.json("audit", "file-package", "--json", "lib/io/net.c", "nowhere/a.c");
  assert.deepEqual(found["lib/io/net.c"], { package: "root//lib" });
  assert.match(found["nowhere/a.c"].error, /`nowhere`/);
});

test("package-values shows what PACKAGE files say", async () => {
  const { "root//lib": values } = await project.json("audit", "package-values", "//lib");
  assert.deepEqual([values["team.owner"], values.visibility], ["core", ["PUBLIC"]]);
});

test("visibility looks at every branch, at any depth", async () => {
  await audit("visibility", "//app:");
  const { stderr } = await project.fails("audit", "visibility", "//spy:outer");
  assert.match(stderr, /root\/\/secret:key.* is not visible to .*root\/\/spy:inner.*spy\/BUCK:2/s);
});

test("configurations shows the constraints behind a hash", async () => {
  const [, configuration] = /\((.*)\)/.exec((await project.bk("cquery", "//lib:base")).stdout);
  assert.match((await audit("configurations", configuration)).join("\n"), /^\/\/os:linux:\n +\/\/os:linux +\(os\)$/);
  assert.ok((await project.fails("audit", "configurations", "root//os:linux")).stderr.includes(configuration));
});

test("execution-platform-resolution says why a platform was skipped", async () => {
  const text = (await audit("execution-platform-resolution", "//app:server")).join("\n");
  assert.match(text, /Execution platform: \/\/os:mac\n.*Execution deps:\n +\/\/lib:base \(mac\)/s);
  assert.match(text, /Skipped \/\/os:linux\n +exec_compatible_with requires `\/\/os:mac`/);
});

test("providers lists and filters", async () => {
  assert.deepEqual(await audit("providers", "//lib:base[docs]", "-l"), [
    "//lib:base[docs] (linux):",
    "  - DefaultInfo",
  ]);
  assert.deepEqual(await audit("providers", "//lib:net", "-p", "NoteInfo"), [
    "//lib:net (linux):",
    '  NoteInfo( text="" )',
    "",
  ]);
  assert.match((await project.fails("audit", "providers", "//lib:net", "-p", "NotInfo")).stderr, /mean `NoteInfo`/);
});

test("providers and subtargets name a toolchain without its execution platform", async () => {
  assert.deepEqual(await audit("providers", "//os:linker", "--quiet"), ["//os:linker (linux)"]);
  assert.equal((await audit("subtargets", "//os:linker", "--json"))[1], '  "//os:linker (linux)": {}');
});

test("subtargets lists nested ones", async () => {
  assert.deepEqual(await audit("subtargets", "//lib:net"), [
    "//lib:net[docs] (linux)",
    "//lib:net[docs][html] (linux)",
  ]);
  const shallow = await project.json("audit", "subtargets", "//lib:net", "--json", "--shallow");
  assert.deepEqual(Object.values(shallow), [{ docs: {} }]);
});

test("parse and output read back the path of a built file", async () => {
  const path = await project.output("//lib/__tests__:a=b");
  const parts = await project.json("audit", "parse", path, "--json");
  assert.deepEqual([parts.target_label, parts.short_artifact_path], ["root//lib/__tests__:a=b", "a=b.part"]);
  const action = await project.json("audit", "output", path, "-a", "identifier");
  assert.deepEqual(Object.values(action), [{ identifier: "a=b.part" }]);
  assert.match((await project.fails("audit", "output", "lib/base.c")).stderr, /does not start with `buck-out`/);
});
