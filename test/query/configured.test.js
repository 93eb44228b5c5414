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
`,
  "late/BUCK": 'load(":rules.bzl", "late")\nlate(name = "late")\n',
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

test("a query in an attribute sees an edit far below its target", async () => {
  const report = async () => project.read(await project.output("//reports:below"));
  assert.equal(await report(), "base epoll\nroot//lib:base");
  project.edit("lib/BUCK", '"epoll", deps = [":base"]', '"epoll", deps = [":check"]');
  assert.equal(await report(), "base check epoll\nroot//lib:base");
  project.write({ "lib/BUCK": FILES["lib/BUCK"] });
});

test("classpath gives the targets behind a placeholder", async () => {
  assert.deepEqual(await linesOf(project, "audit", "analysis-queries", "//reports:path", "//reports:near"), [
    "//reports:path (linux):",
    "  classpath(//lib:net)",
    "    //lib:net",
    "    //lib:epoll",
    "    //lib:base",
    "//reports:near (linux):",
    "  classpath(//lib:net, 1)",
    "    //lib:net",
  ]);
});

test("a malformed query in an attribute is shown in its build file", async () => {
  const { stderr } = await project.fails("uquery", "//wrong:a");
  assert.match(stderr, /no query function `dpes`.*wrong\/BUCK:2.*did you mean `deps`/s);
});
