// `load`, the prelude, implicit includes, and the functions that build files call.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { stubRule, targetsOf, testErrors } from "./support.js";

const project = createProject({
  ".buckconfig": `[cells]
root = .
prelude = prelude
other = other
[buildfile]
includes = //implicit.bzl
package_includes = symbols=>//symbols:names.bzl::colour::shade=colour
[project]
ignore = globs/ignored
[buck2]
directories_to_allow_relative_paths = //relative
[who]
is = root
`,
  "prelude/prelude.bzl": `${stubRule("_holder", '{"value": attrs.any(default = None)}')}
def _glob(patterns, **more):
    return __buck2_builtins__.glob(patterns, **more)
native = struct(hold = _holder, glob = _glob)
load_symbols({"GREETING": "hello"})
`,
  "implicit.bzl": 'IMPLICIT = "implicit"\n',
  "config.bzl": 'WHO = [read_config("who", "is"), read_root_config("who", "is"), read_config("no", "key", 7)]\n',
  "other/.buckconfig": "[who]\nis = other\n",
  "other/BUCK": 'load("@root//:config.bzl", "WHO")\nhold(name = "who", value = WHO + [get_cell_name()])\n',
  BUCK: 'load(":config.bzl", "WHO")\nhold(name = "who", value = WHO + [repository_name()])\n',
  "forms/a.bzl": 'A = "a"\ndef macro(name):\n    native.hold(name = name, value = [GREETING, package_name()])\n',
  "forms/sub/b.bzl": 'B = "b"\n',
  "forms/data.json": '\ufeff{"list": [1, null], "2": "two"}',
  "forms/data.toml": 'when = 2024-02-29\nbig = 9007199254740993\n[table]\nkey = "v"\n',
  "forms/BUCK": `load(":a.bzl", "macro", a1 = "A")
load("//forms:a.bzl", a2 = "A")
load("@root//forms/a.bzl", a3 = "A")
load("sub/b.bzl", "B")
load(":data.json", from_json = "value")
load(":data.toml", from_toml = "value")
oncall("team")
macro("macro")
hold(name = "loads", value = [a1, a2, a3, B, IMPLICIT])
hold(name = "data", value = [from_json, from_toml["when"], str(from_toml["big"]), from_toml["table"]])
hold(name = "asks", value = [rule_exists("data"), rule_exists("asks"), read_oncall(), dedupe(["a", "b", "a"]),
                             sha256("")[:8], regex_match("^a.c", "abcd")])
hold(name = "host", value = [host_info().os.is_macos, host_info().arch.is_aarch64, host_info().xcode.major_version])
`,
  "relative/up.bzl": 'UP = "up"\n',
  "relative/down/BUCK": 'load("../up.bzl", "UP")\nhold(name = "t", value = UP, tests = ["../side:t"])\n',
  "symbols/names.bzl": 'colour = "red"\n',
  "symbols/deep/BUCK":
    'hold(name = "t", value = [implicit_package_symbol("shade"), implicit_package_symbol("x", 0)])\n',
  ...Object.fromEntries(
    [
      "a.c",
      "B.C",
      "a.h",
      ".dot.c",
      "src/b.c",
      "src/b_test.c",
      "src/deep/ü.c",
      ".hid/c.c",
      "ignored/d.c",
      "pkg/e.c",
    ].map((path) => [`globs/${path}`, ""]),
  ),
  "globs/link.c": { symlink: "a.c" },
  "globs/pkg/BUCK": "",
  "globs/BUCK": `hold(name = "all", value = glob(["**/*.c"], exclude = ["**/*_test.c"]))
hold(name = "some", value = glob(["a.h", "absent.h", ".hid/*", "src/?_*", "pkg/*"]))
hold(name = "packages", value = __internal__.sub_packages())
`,
});

const targets = await targetsOf(project, "//...", "other//:");
const held = (label) => targets[label].value;

test("every form of `load` finds its file", () => {
  assert.deepEqual(held("root//forms:loads"), ["a", "a", "a", "b", "implicit"]);
  assert.equal(held("root//relative/down:t"), "up");
  assert.deepEqual(targets["root//relative/down:t"].tests, ["root//relative/side:t"]);
});

test("JSON and TOML load as `value`", () => {
  const json = { list: [1, null], 2: "two" };
  assert.deepEqual(held("root//forms:data"), [json, "2024-02-29", "9007199254740993", { key: "v" }]);
});

test("modules get the prelude's symbols, and `native`", () => {
  assert.deepEqual(held("root//forms:macro"), ["hello", "forms"]);
});

test("a module reads the config of the cell whose build file loads it", () => {
  assert.deepEqual(held("root//:who"), ["root", "root", 7, "@root"]);
  assert.deepEqual(held("other//:who"), ["other", "root", 7, "other"]);
});

test("a rule's implementation can read config too, and runs again when that changes", async () => {
  project.write({
    "reads.bzl": `reads = rule(impl = lambda ctx: [DefaultInfo(ctx.actions.write("who", read_config("who", "is")))], attrs = {})`,
    "other/reads/BUCK": 'load("@root//:reads.bzl", "reads")\nreads(name = "t")\n',
  });
  assert.equal(project.read(await project.output("other//reads:t")), "other");
  assert.equal(project.read(await project.output("other//reads:t", "-c", "other//who.is=new")), "new");
});

test("build files can ask about their package", () => {
  assert.deepEqual(held("root//forms:asks"), [true, false, "team", ["a", "b"], "e3b0c442", true]);
  assert.equal(targets["root//forms:asks"]["buck.oncall"], "team");
  assert.deepEqual(held("root//symbols/deep:t"), ["red", 0]);
});

test("`host_info` follows the --fake flags", async () => {
  const fakes = ["--fake-host=macos", "--fake-arch=aarch64", "--fake-xcode-version=14.3-14E222b"];
  assert.deepEqual(await project.json("targets", "//forms:host", "-a", "^value", ...fakes), [
    { value: [true, true, "14"] },
  ]);
});

test("`glob` skips hidden and ignored files, and stops at packages", () => {
  assert.deepEqual(held("root//globs:all"), ["B.C", "a.c", "link.c", "src/b.c", "src/deep/ü.c"]);
  assert.deepEqual(held("root//globs:some"), [".hid/c.c", "a.h", "src/b_test.c"]);
  assert.deepEqual(held("root//globs:packages"), ["pkg"]);
});

test("`print` and `warning` go to stderr", async () => {
  project.write({ "talk/BUCK": 'print("said")\nwarning("careful")\n' });
  const { stdout, stderr } = await project.bk("targets", "//talk:");
  assert.equal(stdout, "");
  assert.match(stderr, /said\n/);
  assert.match(stderr, /warning: careful\n +--> talk\/BUCK:2/);
});

test("a build file may have a byte order mark, CRLF and tabs", async () => {
  project.write({ "saved/BUCK": '\ufeffhold(\r\n\tname = "größe",\r\n\tvalue = """a\r\nb""",\r\n)\r\n' });
  assert.deepEqual(await project.json("targets", "//saved:größe", "-a", "^value"), [{ value: "a\nb" }]);
});

test("type annotations are checked unless that is turned off", async () => {
  project.write({ "typed/t.bzl": "def f(x: int):\n    pass\n", "typed/BUCK": 'load(":t.bzl", "f")\nf("text")\n' });
  await project.fails("targets", "//typed:");
  await project.bk("targets", "//typed:", "--disable-starlark-types");
});

test("settings that change how a build file is read", async () => {
  project.write({
    "inferred/BUCK": 'hold(name = "t", tests = ["//lib/log"])\n',
    "deep/f.bzl": "def f(n):\n    return n and f(n - 1)\n",
    "deep/BUCK": 'load(":f.bzl", "f")\nf(20)\n',
    "stray/r.bzl": stubRule("r", '{"src": attrs.source()}'),
    "stray/BUCK": 'load(":r.bzl", "r")\nr(name = "t", src = "sub/file")\n',
    "stray/sub/BUCK": "",
    "stray/sub/file": "",
  });
  const broken = async (...settings) => {
    const flags = ["--json", "--keep-going", ...settings.flatMap((setting) => ["-c", setting])];
    const records = await project.json("targets", "//inferred:", "//deep:", "//stray:", ...flags);
    return records.filter((record) => record["buck.error"]).map((record) => record["buck.package"]);
  };
  assert.deepEqual(await broken(), ["root//inferred", "root//stray"]);
  const settings = ["buck2.infer_target_names=true", "project.package_boundary_exceptions=stray"];
  assert.deepEqual(await broken(...settings, "buck2.starlark_max_callstack_size=10"), ["root//deep"]);
});

test("a chain of 3,000 loads needs no deep stack", async () => {
  const links = Array.from({ length: 3000 }, (_, n) => [
    `chain/${n}.bzl`,
    `load(":${n + 1}.bzl", m = "n")\nn = m + 1\n`,
  ]);
  project.write({
    ...Object.fromEntries(links),
    "chain/3000.bzl": "n = 0\n",
    "chain/BUCK": 'load(":0.bzl", "n")\nhold(name = "t", value = n)\n',
  });
  assert.deepEqual(await project.json("targets", "//chain:", "-a", "^value"), [{ value: 3000 }]);
});

const LOAD_A = 'load(":a.bzl", "a")\n';

testErrors(project, "", {
  missing_module: [{ BUCK: '\nload(":dfes.bzl", "a")', "defs.bzl": "" }, "BUCK:2", "missing_module/defs.bzl`?"],
  missing_symbol: [{ BUCK: LOAD_A, "a.bzl": "b = 1" }, "`a`", "BUCK:1"],
  broken_module: [
    { BUCK: LOAD_A, "a.bzl": '\nfail("boom")' },
    "boom",
    "a.bzl:2",
    "loaded from errors/broken_module/BUCK:1",
  ],
  cycle: [{ BUCK: LOAD_A, "a.bzl": 'load(":b.bzl", "b")', "b.bzl": LOAD_A }, "depends on itself", "a.bzl", "b.bzl"],
  upward_load: ['load("../a.bzl", "a")', "start it with `//`"],
  load_across_cells: ['load("//other:a.bzl", "a")', "write `@other//a.bzl`"],
  unknown_cell: ['load("@ohter//:a.bzl", "a")', "did you mean `other`?"],
  wrong_extension: ['load(":a.py", "a")', "only .bzl, .json and .toml"],
  bad_json: [{ BUCK: 'load(":a.json", "value")', "a.json": '{\n  "a": }' }, "not valid JSON", "a.json:2:8"],
  bad_toml: [{ BUCK: 'load(":a.toml", "value")', "a.toml": "a = 1\nb =" }, "not valid TOML", "a.toml:2"],
  frozen_data: [{ BUCK: 'load(":a.json", "value")\nvalue.append(1)', "a.json": "[]" }, "frozen"],
  def_in_build_file: ["def f():\n    pass\n", "BUCK:1"],
  glob_in_module: [{ BUCK: LOAD_A, "a.bzl": 'a = glob(["*"])' }, "only from a build file"],
  glob_upwards: ['glob(["../*"])', "`../*` is not a glob pattern"],
  glob_stars: ['glob(["a**"])', "whole part"],
  late_oncall: ['hold(name = "t")\noncall("x")', "before the first target"],
  soft_error: ['soft_error("starlark_old", "stop that")', "starlark_old: stop that"],
});
