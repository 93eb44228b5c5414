// What a target may depend on, and what is evaluated again after an edit.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buck, createFixture, shorten } from "./fixture.js";

const project = createFixture({
  "lib/BUCK": buck(`
thing(name = "utils", visibility = ["//app:"])
thing(name = "secret")
toolchain(name = "kit", visibility = ["PUBLIC"])
`),
  "app/BUCK": buck(`
thing(name = "typo", deps = ["//lib:utlis"])
thing(name = "nosy", deps = ["//lib:utils", "//lib:secret"])
thing(name = "lost", deps = ["//nowhere:at_all"])
thing(name = "kit_as_dep", deps = ["//lib:kit"])
thing(name = "dep_as_kit", toolchains = ["//lib:utils"])
thing(name = "hen", deps = [":egg"])
thing(name = "egg", deps = select({"//cfg:os[linux]": [":hen"], "DEFAULT": []}))
thing(name = "above_typo", deps = [":typo"])
`),
  "chain/BUCK": buck(`
[thing(name = "t%d" % n, deps = [":t%d" % (n + 1)]) for n in range(10000)]
thing(name = "t10000", target_compatible_with = ["//cfg:os[linux]"])
`),
  "edit/BUCK": buck(`
thing(name = "top", deps = [":left", ":right"])
thing(name = "left", words = select({"//cfg:loud": ["LEFT"], "DEFAULT": ["left"]}))
thing(name = "right", words = ["right"], visibility = ["//other:user"])
`),
  "other/BUCK": buck(`thing(name = "user", deps = ["//edit:right"])`),
});

async function analysedBy(...args) {
  await project.bk("build", "//edit:", ...args);
  return (await project.ran()).analyses.map((label) => shorten(label).split(" ")[0]).sort();
}

test("a missing dependency is shown once, where it is written, with a suggestion", async () => {
  const error = await project.error("//app:typo", "//app:above_typo");
  assert.match(error, /\/\/app:typo depends on \/\/lib:utlis, which does not exist\n.*app\/BUCK:2:30/);
  assert.match(error, /did you mean \/\/lib:utils\?/);
  assert.equal(error.match(/error:/g).length, 1);
  assert.match(await project.error("//app:lost"), /\/\/app:lost depends on \/\/nowhere:at_all, but .*BUCK:4:/s);
});

test("a dependency must be visible", async () => {
  assert.match(await project.error("//app:nosy"), /`\/\/lib:secret` is not visible to `\/\/app:nosy`\n.*BUCK:3:45/);
});

test("toolchains and toolchain_dep go only with each other", async () => {
  assert.match(await project.error("//app:kit_as_dep"), /`\/\/lib:kit` is a toolchain.*BUCK:5:/s);
  assert.match(await project.error("//app:dep_as_kit"), /`\/\/lib:utils` is used as a `toolchain_dep`.*BUCK:6:/s);
});

test("a cycle is an error only in the configurations that have it", async () => {
  const error = await project.error("//app:hen");
  assert.match(error, /app\/BUCK:[78]:.*hen \(\/\/cfg:linux\) ->\s+\/\/app:egg \(\/\/cfg:linux\) ->/s);
  await project.labels("//app:hen", "--target-platforms=//cfg:mac");
});

test("a chain may be 10,000 deep, and so may the reason for an incompatibility", async () => {
  assert.deepEqual(await project.labels("//chain:t0"), ["//chain:t0 (//cfg:linux)"]);
  assert.match(await project.error("//chain:t0", "--target-platforms=//cfg:mac"), /\/\/chain:t10000 is incompatible/);
});

test("an edit is analysed again only where it matters", async () => {
  await analysedBy();
  project.edit("edit/BUCK", 'thing(name = "top"', '# A comment moves every line.\nthing(name = "top"');
  assert.deepEqual(await analysedBy(), []);
  project.edit("edit/BUCK", '["right"]', '["wrong"]');
  assert.deepEqual(await analysedBy(), ["//edit:right", "//edit:top"]);
  project.edit("cfg/BUCK", '"plan9"]', '"plan9", "haiku"]');
  assert.deepEqual(
    (await analysedBy()).filter((label) => label.startsWith("//edit")),
    [],
  );
});

test("a buckconfig value reaches only the targets whose select it changes", async () => {
  assert.deepEqual(await analysedBy("-c", "app.volume=soft"), []);
  assert.deepEqual(await analysedBy("-c", "app.volume=loud"), ["//edit:left", "//edit:top"]);
});

test("a change to a platform or to visibility is seen", async () => {
  const before = await project.output("//other:user");
  project.edit("cfg/BUCK", 'name = "linux", of = [', 'name = "linux", of = [":mode[release]", ');
  assert.notEqual(await project.output("//other:user"), before);
  project.edit("edit/BUCK", '["//other:user"]', "[]");
  assert.match(await project.error("//other:user"), /is not visible/);
});
