// Modifiers from PACKAGE files, targets and the command line.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buck, createFixture } from "./fixture.js";

const PACKAGE = `
load("//:stages.bzl", "stage0", "stage1")
set_cfg_constructor(stage0 = stage0, stage1 = stage1, key = "buck.cfg_modifiers", aliases = struct(mac = "root//cfg:os[mac]"))
`;

const project = createFixture({
  PACKAGE,
  "stages.bzl": `
def stage0(legacy_platform, package_modifiers, target_modifiers, cli_modifiers, aliases, configuring_exec_dep, **_rest):
    labels = (package_modifiers or []) + (target_modifiers or []) + [getattr(aliases, m, m) for m in cli_modifiers]
    return labels, (legacy_platform, labels, "tool" if configuring_exec_dep else "cfg")

def stage1(refs, params):
    platform, labels, prefix = params
    for label in labels:
        platform.configuration.insert(refs[label][ConstraintValueInfo])
    names = sorted([v.label.sub_target[0] for v in platform.configuration.constraints.values()])
    return PlatformInfo(label = "-".join([prefix] + names), configuration = platform.configuration)
`,
  BUCK: buck(`
thing(name = "plain")
thing(name = "tool", modifiers = ["root//cfg:mode[release]", "root//cfg:os[plan9]"])
thing(name = "user", deps = [":tool"], tools = [":tool"])
`),
  "team/PACKAGE": `set_modifiers(["root//cfg:os[plan9]", "root//cfg:mode[release]"])`,
  "team/sub/BUCK": buck(`
thing(name = "inherits")
thing(name = "overrides", modifiers = ["root//cfg:mode[debug]"])
`),
});

test("a target without modifiers keeps its platform", async () => {
  assert.deepEqual(await project.labels("//:plain"), ["//:plain (//cfg:linux)"]);
});

test("the constructor gets the modifiers of packages, the target and the command line", async () => {
  assert.deepEqual(await project.labels("//team/..."), [
    "//team/sub:inherits (cfg-plan9-release)",
    "//team/sub:overrides (cfg-debug-plan9)",
  ]);
  assert.deepEqual(await project.labels("//team/sub:overrides", "-m", "mac"), ["//team/sub:overrides (cfg-debug-mac)"]);
});

test("each pattern can have modifiers of its own, but not together with -m", async () => {
  const labels = await project.labels("//:plain?mac", "//:plain?mac+//cfg:mode[release]", "//:plain?mac");
  assert.deepEqual(labels, ["//:plain (cfg-mac)", "//:plain (cfg-mac-release)"]);
  assert.match(await project.error("//:plain?mca"), /`mca` is neither an alias.*did you mean `mac`/s);
  assert.match(await project.error("//:plain?mac", "-m", "mac"), /cannot have `\?modifier` when --modifier/);
  assert.match(await project.error("//:plain", "-m", "//cfg:os[max]"), /no sub-target `max`.*modifiers/s);
});

test("a dependency's modifiers count only when it is a tool, and under its execution platform's constraints", async () => {
  const deps = await project.attribute(
    "buck.deps",
    "//:user",
    "-m",
    "mac",
    "-c",
    "build.execution_platforms=root//cfg:both",
  );
  assert.deepEqual(deps, ["//:tool (cfg-mac)", "//:tool (tool-linux-release)"]);
});

test("edits to modifiers and to the constructor are seen", async () => {
  project.edit("team/PACKAGE", "plan9", "mac");
  project.edit("stages.bzl", '"cfg"', '"new"');
  assert.deepEqual(await project.labels("//team/sub:inherits"), ["//team/sub:inherits (new-mac-release)"]);
});

test("without a constructor, only the command line's modifiers count, as plain constraints", async () => {
  project.write({ PACKAGE: null });
  const patterns = ["//:tool", "//:tool?//cfg:mode[debug]", "//:tool?//cfg:fast-linux+//cfg:os[mac]"];
  assert.deepEqual(await project.labels(...patterns), ["//:tool (//cfg:linux)", "//:tool (cfg:mac-release)"]);
  assert.match((await project.bk("ctargets", "//:tool")).stderr, /`modifiers` of root\/\/:tool have no effect/);
  assert.match(await project.error("//:plain", "-m", "//cfg:loud"), /a modifier cannot set/);
  assert.match(await project.error("//:plain", "-m", "mac"), /`mac`/);
});
