// Incoming, outgoing and split transitions, and `configured_dep`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buck, createFixture } from "./fixture.js";

const project = createFixture({
  "moves.bzl": `
load("//:rules.bzl", "ATTRS", "write_words")

def _with(platform, value):
    configuration = platform.configuration.copy()
    configuration.insert(value[ConstraintValueInfo])
    return PlatformInfo(label = "to-" + value[ConstraintValueInfo].label.sub_target[0], configuration = configuration)

REFS = {"mac": "root//cfg:os[mac]", "plan9": "root//cfg:os[plan9]"}

def _by_text(platform, refs, attrs):
    print("transition to", attrs.text)
    return _with(platform, getattr(refs, attrs.text))

by_text = transition(impl = _by_text, refs = REFS, attrs = ["text"])
each = transition(impl = lambda platform, refs: {n: _with(platform, getattr(refs, n)) for n in REFS}, refs = REFS, split = True)
restless = transition(
    impl = lambda platform, refs: PlatformInfo(label = platform.label + "+", configuration = platform.configuration),
    refs = {},
)

def _mover(ctx):
    value = ctx.attrs.to
    return [DefaultInfo(), TransitionInfo(impl = lambda platform: _with(platform, value))]

def _fat(ctx):
    words = ["%s=%s" % (name, dep.label.configured_target().config().name) for name, dep in ctx.attrs.dep.items()]
    return [DefaultInfo(default_output = ctx.actions.write("words", words))]

mover = rule(impl = _mover, attrs = {"to": attrs.dep()}, is_configuration_rule = True)
incoming = rule(impl = write_words, attrs = ATTRS, cfg = by_text)
chosen = rule(impl = write_words, attrs = ATTRS, supports_incoming_transition = True)
unsettled = rule(impl = write_words, attrs = ATTRS, cfg = restless)
fat = rule(impl = _fat, attrs = {"dep": attrs.split_transition_dep(cfg = each)})
outgoing = rule(impl = write_words, attrs = ATTRS | {
    "moved": attrs.transition_dep(cfg = by_text),
    "released": attrs.transition_dep(cfg = "root//:to_release"),
    "pinned": attrs.configured_dep(),
})
`,
  BUCK: buck(`
load(":moves.bzl", "chosen", "fat", "incoming", "mover", "outgoing", "unsettled")
OS = select({"//cfg:os[mac]": "mac", "//cfg:os[linux]": "plan9", "DEFAULT": "mac"})
thing(name = "leaf")
mover(name = "to_release", to = "//cfg:mode[release]")
incoming(name = "in", text = "mac", deps = [":leaf"], words = select({"//cfg:os[mac]": ["on a Mac"]}))
chosen(name = "chosen", incoming_transition = ":to_release")
chosen(name = "unmoved")
outgoing(name = "out", text = "plan9", moved = ":leaf", released = ":leaf", pinned = (":leaf", "//cfg:mac"))
fat(name = "fat", dep = ":leaf")
unsettled(name = "unsettled")
incoming(name = "fickle", text = OS)
chosen(name = "wrong", incoming_transition = "//cfg:mac")
[incoming(name = "many%d" % n, text = "plan9") for n in range(5)]
`),
  "bad/defs.bzl": "def _impl(platform):\n    pass\n\nbad = transition(impl = _impl, refs = {})\n",
  "far/defs.bzl": `
away = transition(impl = lambda platform, refs: platform, refs = {"os": "elsewhere//:os"})
moved = rule(impl = lambda ctx: [DefaultInfo()], attrs = {}, cfg = away)
`,
  "far/BUCK": buck(`load(":defs.bzl", "moved")\nthing(name = "idle")\nmoved(name = "user")`),
  "bad/BUCK": `load(":defs.bzl", "bad")`,
});

test("an incoming transition leaves a forward node, and moves the target with its dependencies", async () => {
  assert.deepEqual(await project.labels("//:in"), ["//:in (//cfg:linux)", "//:in (to-mac)"]);
  assert.deepEqual(await project.attribute("buck.deps", "//:in"), ["//:leaf (to-mac)"]);
  assert.equal(project.read(await project.output("//:in")), "on a Mac");
});

test("a forward node has `actual`, the execution platform of that, and none of the rule's attributes", async () => {
  const wanted = "^(actual|name|text|buck.execution_platform)$";
  const [forward, moved] = Object.values(await project.json("cquery", "//:in", "-a", wanted));
  assert.deepEqual(Object.keys(forward), ["buck.execution_platform", "actual"]);
  assert.equal(forward["buck.execution_platform"], moved["buck.execution_platform"]);
});

test("configurations of one name are listed by their constraints, not by their hashes", async () => {
  const values = [..."abcdef"];
  project.write({
    "order/defs.bzl": `
def _spread(platform, refs):
    infos = {name: getattr(refs, name)[ConstraintValueInfo] for name in dir(refs)}
    return {
        name: PlatformInfo(label = "same", configuration = ConfigurationInfo(constraints = {info.setting.label: info}, values = {}))
        for name, info in infos.items()
    }

spread = transition(impl = _spread, refs = {name: "root//order:" + name for name in ${JSON.stringify(values)}}, split = True)
top = rule(impl = lambda ctx: [DefaultInfo()], attrs = {"dep": attrs.split_transition_dep(cfg = spread)})

def _value(ctx):
    setting = ConstraintSettingInfo(label = ctx.attrs.setting.raw_target())
    value = ConstraintValueInfo(setting = setting, label = ctx.label.raw_target())
    return [DefaultInfo(), value, ConfigurationInfo(constraints = {setting.label: value}, values = {})]

value = rule(impl = _value, attrs = {"setting": attrs.label(default = "//order:top")}, is_configuration_rule = True)`,
    "order/BUCK": buck(`
load(":defs.bzl", "top", "value")
VALUES = ${JSON.stringify(values)}
[value(name = name) for name in VALUES]
thing(name = "leaf", text = select({":" + name: name for name in VALUES}))
top(name = "top", dep = ":leaf")`),
  });
  const nodes = await project.json("cquery", "//order:leaf", "-u", "//order:top", "-a", "^text$");
  assert.deepEqual(
    Object.values(nodes).map(({ text }) => text),
    values,
  );
});

test("a target can name its own transition", async () => {
  assert.deepEqual(await project.labels("//:chosen", "//:unmoved"), [
    "//:chosen (//cfg:linux)",
    "//:chosen (to-release)",
    "//:unmoved (//cfg:linux)",
  ]);
});

test("targets that give a transition the same attributes share its run", async () => {
  const { stderr } = await project.bk("ctargets", ...[0, 1, 2, 3, 4].map((n) => `//:many${n}`));
  // From the platform, again to check the result, and from the result.
  assert.equal(stderr.match(/transition to plan9/g).length, 3);
});

test("outgoing transitions and configured_dep move one dependency each", async () => {
  const deps = await project.attribute("buck.deps", "//:out");
  assert.deepEqual(deps, ["//:leaf (to-plan9)", "//:leaf (//cfg:mac)", "//:leaf (to-release)"]);
});

test("a split transition gives the rule a dict", async () => {
  assert.equal(project.read(await project.output("//:fat")), "mac=to-mac\nplan9=to-plan9");
});

test("an edit to a transition is seen", async () => {
  project.edit("BUCK", 'to = "//cfg:mode[release]"', 'to = "//cfg:os[mac]"');
  assert.equal((await project.labels("//:chosen"))[1], "//:chosen (to-mac)");
});

test("a bad label in refs fails only the targets that use the transition", async () => {
  await project.labels("//far:idle");
  assert.match(await project.error("//far:user"), /no cell named `elsewhere`.*far\/defs.bzl:2:/s);
});

test("mistakes name their place", async () => {
  assert.match(await project.error("//:unsettled"), /`restless` changes its own result.*BUCK:11:.*linux\+\+/s);
  assert.match(await project.error("//:fickle"), /reads `text`, and also changes it.*BUCK:12:.*"plan9".*"mac"/s);
  assert.match(await project.error("//:wrong"), /`\/\/cfg:mac` is not a transition.*BUCK:13:/s);
  assert.match(await project.error("//bad:"), /must have the parameter `refs`.*defs.bzl:4:/s);
});
