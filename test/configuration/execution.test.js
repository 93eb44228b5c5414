// Execution platforms, exec deps, toolchains and plugins.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buck, createFixture, shorten } from "./fixture.js";

const project = createFixture({
  BUCK: buck(`
thing(name = "tool", text = select({"//cfg:role[tool]": "marked", "DEFAULT": ""}))
thing(name = "mac_tool", target_compatible_with = ["//cfg:os[mac]"])
thing(name = "needs_mac_tool", deps = [":mac_tool"])
thing(name = "any", tools = [":tool"])
thing(name = "asks", tools = [":tool"], exec_compatible_with = ["//cfg:os[mac]"])
thing(name = "by_tool", tools = [":needs_mac_tool"])
toolchain(name = "inner", tools = select({"//cfg:mode[release]": [":mac_tool"], "DEFAULT": [":tool"]}))
toolchain(name = "outer", toolchains = [":inner"])
thing(name = "by_toolchain", toolchains = [":outer"])
thing(name = "nowhere", exec_compatible_with = ["//cfg:os[plan9]"])
thing(name = "nowhere_with_tool", tools = [":tool"], exec_compatible_with = ["//cfg:os[plan9]"])
thing(name = "typo", tools = [":toll"])
toolchain(name = "loop", toolchains = [":loop"])
thing(name = "looped", toolchains = [":loop"])
`),
  "plugins/rules.bzl": `
Macro = plugins.kind()
def _list(ctx):
    return [DefaultInfo(default_output = ctx.actions.write("list", [dep.label.name for dep in ctx.plugins[Macro]]))]
macro = rule(impl = lambda ctx: [DefaultInfo()], attrs = {"actual": attrs.plugin_dep(kind = Macro)})
user = rule(impl = _list, uses_plugins = [Macro], attrs = {
    "exported": attrs.list(attrs.dep(pulls_and_pushes_plugins = [Macro]), default = []),
    "private": attrs.list(attrs.dep(pulls_plugins = [Macro]), default = []),
    "blind": attrs.list(attrs.dep(), default = []),
})
`,
  "plugins/BUCK": buck(`
load(":rules.bzl", "macro", "user")
[thing(name = name + "_impl") for name in ["a", "b", "c"]]
[macro(name = name, actual = ":%s_impl" % name) for name in ["a", "b", "c"]]
user(name = "lib", exported = [":a"], private = [":b"], blind = [":c"], visibility = ["PUBLIC"])
`),
  "plugins/far/BUCK": `load("//plugins:rules.bzl", "user")\nuser(name = "bin", private = ["//plugins:lib"])`,
});

const using = (registry) => ["-c", `build.execution_platforms=root//cfg:${registry}`];
const RELEASE = "--target-platforms=//cfg:linux-release";
const deps = (...args) => project.attribute("buck.deps", ...args);

test("with no execution platforms, tools are built as their user is", async () => {
  assert.deepEqual(await deps("//:any", RELEASE), ["//:tool (//cfg:linux-release)"]);
});

test("the first platform that suits the target and its tools is chosen", async () => {
  assert.deepEqual(await deps("//:any", RELEASE, ...using("both")), ["//:tool (//cfg:linux)"]);
  assert.deepEqual(await deps("//:asks", ...using("both")), ["//:tool (//cfg:mac)"]);
  assert.deepEqual(await deps("//:by_tool", ...using("both")), ["//:needs_mac_tool (//cfg:mac)"]);
});

test("a toolchain has its user's configuration, and its tools choose its user's execution platform", async () => {
  const toolchainOf = async (...args) =>
    shorten(
      (await project.bk("cquery", "deps(//:by_toolchain, 1) - //:by_toolchain", ...args, ...using("both"))).stdout,
    );
  assert.equal(await toolchainOf(), "//:outer (//cfg:linux) (//cfg:linux)\n");
  assert.equal(await toolchainOf(RELEASE), "//:outer (//cfg:linux-release) (//cfg:mac)\n");
  assert.deepEqual(await project.labels("//:inner", RELEASE, ...using("both")), [
    "//:inner (//cfg:linux-release) (//cfg:mac)",
  ]);
});

test("an attribute shows a toolchain without its execution platform", async () => {
  const [node] = Object.values(await project.json("cquery", "//:by_toolchain", "-A", ...using("both")));
  for (const name of ["buck.deps", "toolchains"]) assert.deepEqual(node[name].map(shorten), ["//:outer (//cfg:linux)"]);
});

test("ctargets lists a toolchain among the dependencies by its whole name", async () => {
  assert.deepEqual(await deps("//:by_toolchain", ...using("both")), ["//:outer (//cfg:linux) (//cfg:linux)"]);
});

test("when no platform suits, a target fails if it needs one or the fallback says so", async () => {
  const reasons = /\/\/cfg:linux was skipped: .*os\[plan9\].*\/\/cfg:mac was skipped/s;
  await project.labels("//:nowhere", ...using("both"));
  assert.match(await project.error("//:nowhere_with_tool", ...using("both")), reasons);
  const error = await project.error("//:nowhere", ...using("strict"));
  assert.match(error, /no execution platform is compatible\n.*BUCK:11:/);
  assert.match(error, reasons);
});

test("an anonymous target with no platform gives the reasons of whoever asks for it now", async () => {
  project.write({
    "anon/rules.bzl": `
def _run(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["touch", out.as_output()], category = "touch")
    return [DefaultInfo(out)]
run = anon_rule(impl = _run, attrs = {}, artifact_promise_mappings = {})
ask = rule(impl = lambda ctx: ctx.actions.anon_target(run, {}).promise.map(lambda p: [p[DefaultInfo]]), attrs = {})`,
    "anon/BUCK": 'load(":rules.bzl", "ask")\nask(name = "t", exec_compatible_with = ["//cfg:os[plan9]"])',
  });
  const failure = async () => (await project.fails("build", "//anon:t", ...using("both"))).stderr;
  assert.match(await failure(), /has no execution platform.*cfg:linux was skipped: .*os\[plan9\]/s);
  project.edit("anon/BUCK", '"//cfg:os[plan9]"', '"//cfg:os[mac]", "//cfg:os[linux]"');
  assert.match(await failure(), /has no execution platform.*cfg:linux was skipped: .*os\[mac\]/s);
});

test("a marker constraint tells tools from products", async () => {
  const found = await project.json("cquery", "deps(//:any)", "-a", "^text$", ...using("marked"));
  assert.deepEqual(
    Object.values(found)
      .map(({ text }) => text)
      .sort(),
    ["", "marked"],
  );
});

test("mistakes name their place", async () => {
  assert.match(await project.error("//:typo", ...using("both")), /\/\/:toll, which does not exist\n.*BUCK:13:/);
  assert.match(await project.error("//:looped", ...using("both")), /\/\/:loop \(\/\/cfg:linux\) depends on itself/);
  assert.match(await project.error("//:any", ...using("linux")), /build.execution_platforms.*RegistrationInfo/);
});

test("plugins travel as far as they are pushed, past visibility, and become exec deps", async () => {
  const list = async (target) => project.read(await project.output(target)).split("\n");
  assert.deepEqual(await list("//plugins:lib"), ["a_impl", "b_impl"]);
  assert.deepEqual(await list("//plugins/far:bin"), ["a_impl"]);
  assert.deepEqual(await deps("//plugins/far:bin", RELEASE, ...using("both")), [
    "//plugins:lib (//cfg:linux-release)",
    "//plugins:a_impl (//cfg:linux)",
  ]);
});

test("a kind of plugin is the same in every cell that loads it", async () => {
  project.write({
    ".buckconfig.local": "[cells]\nother = other",
    "other/BUCK": `load("@root//plugins:rules.bzl", "user")\nuser(name = "bin", private = ["root//plugins:lib"])`,
  });
  assert.equal(project.read(await project.output("other//:bin")), "a_impl");
});
