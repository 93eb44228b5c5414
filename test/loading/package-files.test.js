// `PACKAGE` files, `visibility` and `within_view`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { stubRule, targetsOf, testErrors } from "./support.js";

const HEADER = 'load("@root//:rules.bzl", "lib")\n';
const ATTRS = '{"value": attrs.any(default = None), "deps": attrs.list(attrs.dep(), default = [])}';
const READS = `${HEADER}lib(name = "t", value = read_package_value("team.name"))\n`;
const uses = (label) => `${HEADER}lib(name = "t", deps = ["${label}"])\nlib(name = "t_test", deps = ["${label}"])\n`;

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\nnested = team/nested\n",
  "rules.bzl": stubRule("lib", ATTRS),
  "team/PACKAGE": 'package(visibility = ["//team/..."])\nwrite_package_value("team.name", "core")\n',
  "team/BUCK": `${READS}lib(name = "open", visibility = ["PUBLIC", "//x:y"])\n`,
  "team/nested/BUCK": READS,
  "team/more/PACKAGE": `package(inherit = True, visibility = ["//friend:"])
write_package_value("team.name", read_parent_package_value("team.name") + "+", overwrite = True)
write_package_value("a.first", {"n": 1})
`,
  "team/more/deep/BUCK": READS,
  "team/other/PACKAGE": 'fail("BUCK_TREE wins")\n',
  "team/other/BUCK_TREE": 'package(within_view = ["//team:"])\n',
  "team/other/BUCK": `${HEADER}lib(name = "t", deps = ["//team:t", ":own"], tests = ["//far:test"])\n`,
  "capped/PACKAGE": 'package(visibility = ["//friend:"])\nenforce_visibility_intersection()\n',
  "capped/BUCK": `${HEADER}lib(name = "t", visibility = ["PUBLIC"])\n`,
  "testonly/BUCK": `${HEADER}lib(name = "t", visibility = [target_name_glob(["*_test"], within = ["//stranger/..."])])\n`,
  "friend/BUCK": uses("//capped:t"),
  "stranger/a/BUCK": uses("//capped:t"),
  "stranger/b/BUCK": uses("//testonly:t"),
});

const targets = await targetsOf(project, "//...", "nested//:", "--package-values");

test("`package` gives the default visibility", () => {
  assert.deepEqual(targets["root//team:t"].visibility, ["root//team/..."]);
  assert.deepEqual(targets["root//team:open"].visibility, ["PUBLIC"]);
  assert.deepEqual(targets["root//team/more/deep:t"].visibility, ["root//team/...", "root//friend:"]);
});

test("without `inherit` it starts afresh", () => {
  assert.deepEqual(targets["root//team/other:t"].visibility, []);
  assert.deepEqual(targets["root//team/other:t"].within_view, ["root//team:"]);
});

test("values reach the packages below, in nested cells too", () => {
  assert.equal(targets["nested//:t"].value, "core");
  assert.equal(targets["root//team/more/deep:t"].value, "core+");
  assert.deepEqual(targets["root//team/more/deep:t"]["buck.package_values"], {
    "a.first": { n: 1 },
    "team.name": "core+",
  });
});

test("a cap limits even a public target", async () => {
  await project.bk("build", "//friend:t");
  assert.match((await project.fails("build", "//stranger/a:t")).stderr, /root\/\/capped:t/);
});

test("`target_name_glob` admits by name", async () => {
  await project.bk("build", "//stranger/b:t_test");
  assert.match((await project.fails("build", "//stranger/b:t")).stderr, /root\/\/testonly:t/);
});

const packageFile = (text) => ({ BUCK: "", PACKAGE: text });

testErrors(project, HEADER, {
  out_of_view: ['lib(name = "t", within_view = ["//a:"], deps = ["//a:a", "//b:b"])', "`root//b:b`", "BUCK:2:58"],
  package_twice: [packageFile("package()\npackage()"), "only once", "PACKAGE:2"],
  package_in_build_file: ["package()", "only from a `PACKAGE` file"],
  relative_pattern: [packageFile('package(visibility = [":x"])'), "must be absolute"],
  value_twice: [packageFile('write_package_value("a.b", 1)\nwrite_package_value("a.b", 2)'), "already set `a.b`"],
  value_not_json: [packageFile('write_package_value("a.b", len)'), "JSON", "PACKAGE:1"],
  constructor_below_root: [packageFile('set_cfg_constructor(stage0 = len, stage1 = len, key = "a.b")'), "root"],
  glob_of_everything: ['target_name_glob(["*"])', "matches every name"],
});

test("a value from above needs `overwrite`", async () => {
  project.write({ "team/clash/PACKAGE": 'write_package_value("team.name", "x")', "team/clash/BUCK": "" });
  assert.match((await project.fails("targets", "//team/clash:")).stderr, /pass `overwrite = True`/);
});
