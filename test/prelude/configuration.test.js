// The prelude's constraints, platforms and modifiers.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";

const HOST = process.platform === "darwin" ? "macos" : "linux";

const project = createPreludeProject({
  PACKAGE: `
load("@prelude//cfg/modifier:cfg_constructor.bzl", "cfg_constructor_post_constraint_analysis", "cfg_constructor_pre_constraint_analysis")
load("@prelude//cfg/modifier:common.bzl", "MODIFIER_METADATA_KEY")
native.set_cfg_constructor(
    stage0 = cfg_constructor_pre_constraint_analysis,
    stage1 = cfg_constructor_post_constraint_analysis,
    key = MODIFIER_METADATA_KEY,
    aliases = struct(release = "root//cfg:mode[release]"),
    extra_data = struct(),
)`,
  "cfg/BUCK": `
load("@prelude//cfg/modifier:conditional_modifier.bzl", "conditional_modifier")
constraint(name = "mode", values = ["debug", "release"], default = "debug", aliases = {"opt": "release"})
constraint_setting(name = "size", execution_modifier = True)
constraint_value(name = "big", constraint_setting = ":size")
config_setting(name = "loud", values = {"test.volume": "loud"})
platform(name = "phone", constraint_values = ["prelude//os/constraints:android", ":mode[opt]"])
platform(name = "tablet", deps = [":phone"], constraint_values = [":big"], visibility = ["PUBLIC"])
conditional_modifier(name = "big_if_release", modifier = {":mode[release]": {"DEFAULT": ":big"}})
constraint(name = "bad_default", values = ["a", "b"], default = "c")
`,
  "show.bzl": `
def show(name, **kwargs):
    words = select({"prelude//os:linux": "linux", "prelude//os:macos": "macos", "config//os/constraints:os[android]": "android"})
    words += select({"root//cfg:mode[debug]": " debug", "root//cfg:mode[release]": " release"})
    words += select({"root//cfg:big": " big", "DEFAULT": ""}) + select({"root//cfg:loud": " loud", "DEFAULT": ""})
    native.genrule(name = name, out = "o", cmd = "echo -n " + words + " > $OUT", visibility = ["PUBLIC"], **kwargs)
`,
  BUCK: `
load(":show.bzl", "show")
show("show")
show("off", target_compatible_with = ["config//:none"])
show("tool", modifiers = ["root//cfg:mode[release]", "root//cfg:big"])
genrule(name = "uses_tool", out = "o", cmd = "cp $(location_exec :tool) $OUT")
configured_alias(name = "on_tablet", actual = ":show", platform = "//cfg:tablet")
configured_alias(name = "unchanged", actual = ":show", platform = None, fallback_to_unconfigured_alias = True)
versioned_alias(name = "version", versions = {"//cfg:mode[release]": ":on_tablet", "DEFAULT": ":show"})
`,
  "sub/PACKAGE": `
load("@prelude//cfg/modifier:set_cfg_modifiers.bzl", "set_cfg_modifiers")
set_cfg_modifiers([{"root//cfg:mode[release]": "root//cfg:big"}], {"genrule": ["root//cfg:mode[release]"], "alias": ["prelude//os:android"]})
`,
  "sub/BUCK": 'load("//:show.bzl", "show")\nshow("plain")\nshow("own", modifiers = ["root//cfg:mode[debug]"])',
});

async function shown(...args) {
  return project.read(await project.output(...args));
}

test("the default platform is this machine, and constraints have defaults", async () => {
  assert.equal(await shown("//:unchanged", "-c", "test.volume=loud"), `${HOST} debug loud`);
  assert.match((await project.fails("build", "//:off")).stderr, /incompatible/);
  assert.match((await project.fails("build", "//cfg:bad_default")).stderr, /the default `c` is not among the values/);
});

test("aliases choose a platform or a version", async () => {
  assert.equal(await shown("//:version"), `${HOST} debug`);
  assert.equal(await shown("//:version", "-m", "release"), "android release big");
});

test("the command line wins over the target, and the target over the package", async () => {
  assert.equal(await shown("//sub:plain"), `${HOST} release big`);
  assert.equal(await shown("//sub:own"), `${HOST} debug`);
  assert.equal(await shown("//sub:own", "-m", "release"), `${HOST} release big`);
  assert.match(
    (await project.fails("build", "//:show", "-m", "relaese")).stderr,
    /neither an alias.*did you mean `release`/s,
  );
});

test("a condition reads the final configuration", async () => {
  assert.equal(await shown("//:show", "-m", "//cfg:big_if_release", "-m", "release"), `${HOST} release big`);
  assert.equal(await project.output("//:show", "-m", "//cfg:big_if_release"), await project.output("//:show"));
});

test("only execution modifiers apply to a tool", async () => {
  assert.equal(await shown("//:uses_tool"), `${HOST} debug big`);
});
