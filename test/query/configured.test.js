// `bk cquery`, `bk aquery` and queries in attributes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { FILES, linesOf } from "./fixture.js";

const project = createProject({
  ...FILES,
  "reports/BUCK": `load("//:rules.bzl", "report")
report(name = "below", query = "deps(//lib:net) - //lib:net", text = "$(query_targets attrfilter(name, base, deps(//lib:net)))")
report(name = "path", query = "classpath(//lib:net)")
report(name = "near", query = "classpath(//lib:net, 1)")
`,
  "late/rules.bzl": `def _late(ctx):
    plan = ctx.actions.write("plan", "chosen")
    out = ctx.actions.declare_output("out")

    def decide(ctx, artifacts, outputs):
        ctx.actions.run(["make", outputs[out].as_output()], category = "make", identifier = artifacts[plan].read_string())

    ctx.actions.dynamic_output(dynamic = [plan], outputs = [out.as_output()], f = decide)
    return [DefaultInfo(default_output = out), LateInfo(tag = ctx.actions.artifact_tag())]

LateInfo = provider(fields = ["tag"])
late = rule(impl = _late, attrs = {})

def _options(ctx):
    tag = ctx.actions.artifact_tag()
    used = tag.tag_artifacts(ctx.actions.declare_output("used").as_output())
    ctx.actions.run(["cc", used], category = "cc", local_only = True, dep_files = {"headers": tag}, metadata_env_var = "M", metadata_path = "m.json")
    ctx.actions.run(["ld", ctx.actions.declare_output("out").as_output()], category = "ld", prefer_remote = True)
    ctx.actions.write("paths", "", absolute = True)
    return [DefaultInfo()]

options = rule(impl = _options, attrs = {})
`,
  "late/BUCK": 'load(":rules.bzl", "late", "options")\nlate(name = "late")\noptions(name = "options")\n',
  "twice/BUCK": `load("//:rules.bzl", "library")
note = select({"//os:linux": "a", "//os:mac": "b"})
library(name = "twice", note = note + note, target_compatible_with = ["//os:linux"], exec_compatible_with = ["//os:linux"])`,
  "wrong/BUCK": 'load("//:rules.bzl", "report")\nreport(name = "a", query = "dpes(//lib:net)")\n',
});
const cquery = (...args) => linesOf(project, "cquery", ...args);

async function actions(query) {
  const found = await project.json("aquery", query, "-a", "^(kind|identifier)$");
  return Object.values(found).map(({ kind, identifier }) => identifier || kind);
}

test("cquery follows the branch of the platform", async () => {
  assert.deepEqual(await cquery("deps(//lib:net)"), ["//lib:base (linux)", "//lib:epoll (linux)", "//lib:net (linux)"]);
  assert.deepEqual(await cquery("deps(//lib:net, 1)", "--target-platforms", "//os:mac"), [
    "//lib:net (mac)",
    "//lib:kqueue (mac)",
  ]);
});

test("buck.configuration_deps has a label once as a constraint, and once as a key of selects", async () => {
  const [node] = Object.values(await project.json("uquery", "//twice:", "-a", "buck.configuration_deps"));
  assert.deepEqual(node["buck.configuration_deps"], ["root//os:linux", "root//os:linux", "root//os:mac"]);
});

test("cquery skips incompatible targets, but not missing ones", async () => {
  assert.deepEqual(await cquery("filter('epoll|kqueue', //lib:)"), ["//lib:epoll (linux)"]);
  assert.match((await project.fails("cquery", "//lib:nte", "-u", "//app:server")).stderr, /did you mean/);
});

test("patterns and owners are found in every configuration of the universe", async () => {
  const both = ["//lib:base (linux)", "//lib:base (mac)"];
  assert.deepEqual(await cquery("//lib:base + //lib:check", "-u", "//app:server"), both);
  assert.deepEqual(await cquery("owner(lib/base.c) - //app:server"), both);
  assert.match((await project.bk("cquery", "owner(lib/base.c)")).stderr, /--target-universe/);
});

test("cquery tells the kinds of dependency apart", async () => {
  assert.deepEqual(await cquery("deps(server, 1, exec_deps() + toolchain_deps()) - server"), [
    "//lib:base (mac)",
    "//os:linker (linux) (mac)",
  ]);
});

test("tests take the configuration of their target", async () => {
  assert.deepEqual(await cquery("testsof(//lib:base)", "--target-platforms", "//os:mac"), ["//lib:check (mac)"]);
});

test("cquery prints configured attributes and providers", async () => {
  const [net] = Object.values(await project.json("cquery", "//lib:net", "-a", "^deps$"));
  assert.match(net.deps.join(), /^root\/\/lib:epoll \(root\/\/os:linux#\w+\)$/);
  assert.ok((await cquery("//lib:base", "--show-providers")).includes('    NoteInfo( text="say \\"hi\\"" ),'));
});

test("aquery follows inputs through transitive sets, and runs nothing", async () => {
  assert.deepEqual((await actions("deps(//app:server)")).sort(), [
    "analysis",
    "base.part",
    "epoll.part",
    "net.part",
    "run",
  ]);
  assert.deepEqual((await project.ran()).actions, []);
});

test("aquery lists the actions of outputs, or all", async () => {
  assert.deepEqual(await actions("all_outputs(//app:)"), ["run", "map"]);
  assert.deepEqual(await actions("all_actions(//app:server)"), ["run", "spare", "map"]);
});

test("aquery finds the action that a dynamic one declares", async () => {
  assert.deepEqual(await actions("//late:late"), ["chosen", "analysis"]);
});

test("a provider's field that has no JSON form prints as text", async () => {
  const [late] = Object.values(await project.json("cquery", "//late:late", "--show-providers", "--json"));
  assert.match(late["buck.providers"].LateInfo.tag, /ArtifactTag/);
});

test("aquery shows commands and contents", async () => {
  const [link] = Object.values(await project.json("aquery", "kind(run, //app:server)", "-A"));
  assert.match(link.cmd, /^\[link, buck-out\/.*\/bin, .*net\.part, .*base\.part\]$/);
  assert.equal(link.env, "{MODE: fast}");
  const [write] = Object.values(await project.json("aquery", "//lib:base", "-a", "contents"));
  assert.deepEqual(write, { contents: 'say "hi"' });
});

test("aquery spells the options of actions as Buck2 does", async () => {
  const wanted = "^(executor_preference|dep_files|metadata_param|absolute)$";
  assert.deepEqual(Object.values(await project.json("aquery", "all_actions(//late:options)", "-a", wanted)), [
    {
      executor_preference: "LocalRequired",
      dep_files: '["headers"]',
      metadata_param: '{"env_var":"M","path":"m.json"}',
    },
    { executor_preference: "RemotePreferred", dep_files: "[]", metadata_param: "None" },
    { absolute: "true" },
  ]);
});

test("a query in an attribute sees an edit far below its target", async () => {
  const report = async () => project.read(await project.output("//reports:below"));
  assert.equal(await report(), "base epoll\nroot//lib:base");
  project.edit("lib/BUCK", '"epoll", deps = [":base"]', '"epoll", deps = [":check"]');
  assert.equal(await report(), "base check epoll\nroot//lib:base");
  project.write({ "lib/BUCK": FILES["lib/BUCK"] });
});

test("classpath gives the targets behind a placeholder", async () => {
  assert.deepEqual(await linesOf(project, "audit", "analysis-queries", "//reports:path", "//reports:near"), [
    "//reports:path:",
    "  classpath(//lib:net)",
    "    //lib:net",
    "    //lib:epoll",
    "    //lib:base",
    "//reports:near:",
    "  classpath(//lib:net, 1)",
    "    //lib:net",
  ]);
});

test("a malformed query in an attribute is shown in its build file", async () => {
  const { stderr } = await project.fails("uquery", "//wrong:a");
  assert.match(stderr, /no query function `dpes`.*wrong\/BUCK:2.*did you mean `deps`/s);
});
