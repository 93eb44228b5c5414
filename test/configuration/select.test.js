// Platforms, `select` and compatibility.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buck, createFixture, shorten } from "./fixture.js";

const project = createFixture({
  BUCK: buck(`
thing(name = "plain")
thing(name = "for_mac", default_target_platform = "//cfg:mac")
thing(name = "refined", words = select({
    "//cfg:os[linux]": ["linux"], "//cfg:fast-linux": ["fast"], "//cfg:mode[release]": ["release"], "DEFAULT": ["other"],
}))
thing(
    name = "joined",
    words = ["a"] + select({"//cfg:mode[debug]": ["b"] + select({"//cfg:os[mac]": ["c"], "DEFAULT": []})}),
    text = "x" + select({"DEFAULT": "y"}),
    table = {"k": select({"//cfg:os[mac]": "1", "DEFAULT": "2"})} + select({"DEFAULT": {"l": "3"}}),
)
thing(name = "volume", text = select({"//cfg:loud": "LOUD", "DEFAULT": "quiet"}))
thing(name = "agreed", text = select({"//cfg:os[linux]": "same", "//cfg:mode[debug]": "same"}))
`),
  "on_mac/deep/BUCK": buck(`thing(name = "it")`),
  "bad/BUCK": buck(`
thing(name = "unmatched", text = select({"//cfg:os[mac]": "", "//cfg:os[plan9]": ""}))
thing(name = "ambiguous", text = select({"//cfg:os[linux]": "a", "//cfg:mode[debug]": "b"}))
thing(name = "misspelt", text = select({"//cfg:luod": "", "DEFAULT": ""}))
thing(name = "no_value", text = select({"//cfg:os[linx]": "", "DEFAULT": ""}))
thing(name = "no_condition", text = select({"//cfg:linux": "", "DEFAULT": ""}))
thing(name = "twice", table = {"k": "1"} + select({"DEFAULT": {"k": "2"}}))
thing(name = "refused", text = select({"//cfg:os[linux]": select_fail("not on Linux")}))
thing(name = "no_platform", default_target_platform = "//cfg:loud")
thing(name = "both", compatible_with = ["//cfg:os[linux]"], target_compatible_with = ["//cfg:os[linux]"])
`),
  "some/BUCK": buck(`
thing(name = "all_of", target_compatible_with = ["//cfg:os[linux]", "//cfg:mode[release]"])
thing(name = "any_of", compatible_with = ["//cfg:os[plan9]", "//cfg:os[linux]"])
thing(name = "mac", target_compatible_with = ["//cfg:os[mac]"], text = select({"//cfg:os[mac]": ""}), visibility = ["PUBLIC"])
thing(name = "by_branch", text = select({"//cfg:os[mac]": "", "DEFAULT": select_incompatible("needs a Mac")}))
`),
  "chain/BUCK": buck(`[thing(name = str(n), deps = [":%d" % (n - 1) if n else "//some:mac"]) for n in range(50)]`),
  "above/BUCK": buck(`
thing(name = "top", deps = [":middle"])
thing(name = "middle", deps = ["//some:mac"])
`),
});

test("the platform comes from the flag, then the target, then the detector", async () => {
  const targets = ["//:for_mac", "//:plain", "//cfg:os", "//on_mac/deep:it"];
  assert.deepEqual(await project.labels(...targets), [
    "//:for_mac (//cfg:mac)",
    "//:plain (//cfg:linux)",
    "//cfg:os (<unbound>)",
    "//on_mac/deep:it (//cfg:mac)",
  ]);
  const flagged = await project.labels("//:for_mac", "--target-platforms=:linux-release", { cwd: "cfg" });
  assert.deepEqual(flagged, ["//:for_mac (//cfg:linux-release)"]);
});

test("without a platform, only a select on constraints fails", async () => {
  const none = ["-c", "parser.target_platform_detector_spec="];
  assert.deepEqual(await project.labels("//:volume", ...none), ["//:volume (<unspecified>)"]);
  assert.match(await project.error("//:refined", ...none), /has no platform[\s\S]*--target-platforms/);
});

test("the most specific key wins, and a constraint's default counts as set", async () => {
  const words = (platform) => project.attribute("words", "//:refined", `--target-platforms=//cfg:${platform}`);
  assert.deepEqual(
    [await words("linux"), await words("linux-release"), await words("mac")],
    [["linux"], ["fast"], ["other"]],
  );
  assert.equal(await project.attribute("text", "//:agreed"), "same");
});

test("lists, strings and dicts are joined, and selects nest", async () => {
  const [{ words, text, table }] = await project.json(
    "ctargets",
    "//:joined",
    "--json",
    "--target-platforms=//cfg:mac",
  );
  assert.deepEqual({ words, text, table }, { words: ["a", "b", "c"], text: "xy", table: { k: "1", l: "3" } });
});

test("a key can ask for a buckconfig value", async () => {
  assert.equal(await project.attribute("text", "//:volume"), "quiet");
  assert.equal(await project.attribute("text", "//:volume", "-c", "app.volume=loud"), "LOUD");
});

test("mistakes are shown at their line, with their cause", async () => {
  const errors = (await project.error("//bad:")).split(/^.*error: /m);
  const expected = [
    /`text` of \/\/bad:unmatched \(\/\/cfg:linux\).*BUCK:2:.*os\[mac\]\s+\/\/cfg:os\[plan9\].*os\[linux\]/s,
    /`\/\/cfg:os\[linux\]` and `\/\/cfg:mode\[debug\]` both match.*BUCK:3:/s,
    /\/\/cfg:luod, which does not exist.*BUCK:4:.*did you mean \/\/cfg:loud\?/s,
    /no sub-target `linx`.*BUCK:5:.*did you mean `linux`/s,
    /`\/\/cfg:linux` is not a constraint value.*BUCK:6:/s,
    /the key "k" is in two.*BUCK:7:/s,
    /not on Linux.*BUCK:8:/s,
    /`\/\/cfg:loud` is not a `platform\(\)`.*BUCK:9:/s,
    /cannot have both.*BUCK:10:/s,
  ];
  for (const pattern of expected)
    assert.ok(
      errors.some((error) => pattern.test(error)),
      `${pattern} in ${errors}`,
    );
});

test("a malformed detector is shown as the setting's mistake", async () => {
  const error = await project.error(
    "//:plain",
    "-c",
    "parser.target_platform_detector_spec=target:root//:x->root//cfg:mac",
  );
  assert.match(error, /target_platform_detector_spec.*does not have the form/);
});

test("patterns skip incompatible targets, whose other selects need not match", async () => {
  const { stdout, stderr } = await project.bk("ctargets", "//some:", "--json-report");
  const report = JSON.parse(shorten(stdout));
  assert.deepEqual(
    report.compatible_targets.map(({ name }) => name),
    ["any_of"],
  );
  assert.deepEqual(
    report.incompatible_targets.map((target) => target["buck.incompatible.reason"]),
    [
      "//some:all_of is incompatible with //cfg:linux: //cfg:mode[release] is not satisfied",
      "//some:mac is incompatible with //cfg:linux: //cfg:os[mac] is not satisfied",
      "//some:by_branch is incompatible with //cfg:linux: needs a Mac",
    ],
  );
  assert.match(stderr, /Skipped 3 incompatible targets/);
});

test("building a named incompatible target explains it", async () => {
  const { stderr } = await project.fails("build", "//some:mac");
  assert.match(shorten(stderr), /\/\/some:mac is incompatible with \/\/cfg:linux.*some\/BUCK:4:/s);
  await project.bk("build", "//some:mac", "--skip-incompatible-targets");
});

test("being incompatible only through a dependency is an error that can be made a warning", async () => {
  const chain = /\/\/some:mac is incompatible.*above\/BUCK:2:.*needed by \/\/above:middle.*needed by \/\/above:top/s;
  assert.match(await project.error("//above:top"), chain);
  const lenient = { env: { BUCK2_HARD_ERROR: "false" } };
  const { stderr } = await project.bk("ctargets", "//above:", lenient);
  assert.match(stderr, /warning: root\/\/above:top .*Skipped 2 incompatible/s);
  await project.error("//above:", "-c", "buck2.error_on_dep_only_incompatible=//above/...", lenient);
});

test("a DepOnlyIncompatibleInfo gives such targets categories, which are logged and can be errors", async () => {
  project.write({
    "rollout/rules.bzl": `rollout = rule(is_configuration_rule = True, attrs = {"category": attrs.string()}, impl = lambda ctx: [
    DefaultInfo(),
    DepOnlyIncompatibleInfo(custom_soft_errors = {
        ctx.attrs.category: DepOnlyIncompatibleRollout(target_patterns = ["//above/..."], exclusions = ["//above:middle"]),
    }),
])`,
    "rollout/BUCK": `load(":rules.bzl", "rollout")
rollout(name = "good", category = "old_apps")
rollout(name = "bad", category = "Old")`,
  });
  const using = (target, BUCK2_HARD_ERROR) => [
    `-cbuck2.dep_only_incompatible_info=${target}`,
    { env: { BUCK2_HARD_ERROR } },
  ];
  await project.bk("ctargets", "//above:", ...using("//rollout:good", "false"));
  const logged = (await project.bk("log", "show")).stdout
    .split("\n")
    .filter((line) => line.includes('{"name":"old_apps"}'));
  assert.deepEqual(
    logged.map((line) => line.match(/above:\w+/)[0]),
    ["above:top"],
  );
  assert.match(await project.error("//above:", ...using("//rollout:good", "only=old_apps")), /error: \/\/above:top/);
  assert.match(await project.error("//above:", ...using("//rollout:bad", "false")), /the category `Old`/);
  assert.match(await project.error("//above:", ...using("//cfg:linux", "false")), /has no `DepOnlyIncompatibleInfo`/);
});

test("a long way to an incompatible dependency is cut short", async () => {
  const error = await project.error("//chain:49");
  assert.match(error, /\/\/some:mac is incompatible.*needed by more targets.*needed by \/\/chain:49/s);
  assert.equal(error.match(/needed by \/\/chain/g).length, 20);
});

test("ctargets can pass over missing targets and errors", async () => {
  assert.deepEqual(await project.labels("//:plain", "//:gone", "--skip-missing-targets"), ["//:plain (//cfg:linux)"]);
  const records = await project.json("ctargets", "//:plain", "//bad:refused", "--keep-going", "-a", "^name$");
  assert.match(records[0]["buck.error"], /not on Linux/);
  assert.deepEqual(records.slice(1), [{ name: "plain" }]);
});
