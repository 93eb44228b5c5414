// Attribute types: what each accepts, how it prints, and how it refuses.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { stubRule, targetsOf, testErrors } from "./support.js";

const OPTIONAL = {
  text: "attrs.string()",
  count: "attrs.int()",
  flag: "attrs.bool()",
  speed: 'attrs.enum(["slow", "fast"])',
  anything: "attrs.any()",
  words: "attrs.list(attrs.string())",
  table: "attrs.dict(attrs.string(), attrs.int(), sorted = True)",
  pair: "attrs.tuple(attrs.string(), attrs.option(attrs.int()))",
  either: "attrs.one_of(attrs.list(attrs.source()), attrs.dep(), attrs.string())",
  headers: "attrs.named_set(attrs.source())",
  versions: "attrs.versioned(attrs.string())",
  srcs: "attrs.list(attrs.source())",
  tree: "attrs.source(allow_directory = True)",
  deps: "attrs.list(attrs.dep())",
  tool: "attrs.exec_dep()",
  toolchain: "attrs.toolchain_dep()",
  plugin: "attrs.plugin_dep(kind = Macros)",
  pinned: "attrs.configured_dep()",
  moved: "attrs.transition_dep()",
  mention: "attrs.label()",
  args: "attrs.list(attrs.arg())",
  found: "attrs.query()",
};
const attrs = Object.entries(OPTIONAL).map(([name, type]) => `"${name}": attrs.option(${type}, default = None)`);
const HEADER = 'load("//:rules.bzl", "all", "strict")\n';

const project = createProject({
  "rules.bzl": [
    "Macros = plugins.kind()\n",
    stubRule("all", `{${attrs.join(", ")}}`),
    stubRule(
      "strict",
      `{"need": attrs.string(), "level": attrs.int(default = 3),
        "_cc": attrs.default_only(attrs.exec_dep(default = "//tools:cc"))}`,
    ),
  ].join(""),
  "app/a.c": "",
  "app/data/x.txt": "",
  "app/data/.hidden": "",
  "app/BUCK": `${HEADER}
all(name = "plain", text = "größe", count = 1 << 62, flag = True, speed = "FAST", anything = {"k": [1, (None, "x")]},
    words = ("a", "b"), table = {"b": 2, "__proto__": 3, "1": 1}, pair = ["x"], versions = [({"v": "1"}, "old")],
    metadata = {"b.b": {"x": 1.5}, "a.a": 1}, modifiers = ["//os:linux"])
all(name = "labels", tool = "//tools:gen", toolchain = "//tools:chain", plugin = ":macro", mention = ":elsewhere",
    deps = [":plain", "//lib:lib[static]", ":plain"], pinned = (":fixed", "//os:mac"), moved = (":go", "//os:to_mac"),
    srcs = ["./a.c", ":generated"], tree = "data/", headers = {"a.h": "a.c"}, tests = [":check"])
all(name = "dep_first", either = ":plain")
all(name = "then_text", either = "no label")
all(name = "macros", found = "deps(:asked) + //lib:lib", args = [
    "-I$(location :plain)/include", "$(exe //tools:gen) $(@exe_target :own)", "$(source a.c)", "$(CC)",
    "$(flags :flagged static)", "$(query_outputs deps(:queried, 1))", "\\\\$(date) $$(pwd) $HOME"])
all(name = "selects", text = select({"//os:linux": "a", "//os:bsd": select_fail("no"), "DEFAULT": None}),
    words = ["x"] + select({"//os:linux": ["y"]}) + [select({"DEFAULT": "z"})],
    deps = select_map(select({"//os:linux": ["one"], "DEFAULT": []}), lambda names: [":" + n for n in names]),
    flag = select_test(["a"] + select({"//os:linux": ["b"]}), lambda words: "b" in words))
strict(name = "defaults", need = "x", level = None)
`,
});

const targets = await targetsOf(project, "//app:");
const target = (name) => targets[`root//app:${name}`];

test("plain values keep their shape", () => {
  assert.deepEqual(target("plain"), {
    "buck.type": "root//rules.bzl:all",
    "buck.deps": [],
    "buck.inputs": [],
    "buck.package": "root//app",
    name: "plain",
    visibility: [],
    within_view: ["PUBLIC"],
    metadata: { "a.a": 1, "b.b": { x: 1.5 } },
    modifiers: ["//os:linux"],
    anything: { k: [1, [null, "x"]] },
    count: 2 ** 62,
    flag: true,
    pair: ["x", null],
    speed: "fast",
    table: { 1: 1, ["__proto__"]: 3, b: 2 },
    text: "größe",
    versions: [[{ v: "1" }, "old"]],
    words: ["a", "b"],
  });
});

test("a large int and a sorted dict print exactly", async () => {
  const { stdout } = await project.bk("targets", "//app:plain", "--json-lines", "-a", "^(count|table)$");
  assert.equal(stdout, '{"count":4611686018427387904,"table":{"1":1,"__proto__":3,"b":2}}\n');
});

test("labels become absolute, and all but `attrs.label` are dependencies", () => {
  const labels = target("labels");
  assert.deepEqual(labels.deps, ["root//app:plain", "root//lib:lib[static]", "root//app:plain"]);
  assert.deepEqual(labels.pinned, ["root//app:fixed", "root//os:mac"]);
  assert.deepEqual(labels.moved, ["root//app:go", "root//os:to_mac"]);
  assert.deepEqual(
    labels["buck.deps"].map((label) => label.split(":")[1]),
    ["plain", "lib", "fixed", "generated", "go", "gen", "chain", "macro"],
  );
});

test("a source is a file, a directory or a target", () => {
  const labels = target("labels");
  assert.deepEqual(labels.srcs, ["root//app/a.c", "root//app:generated"]);
  assert.equal(labels.tree, "root//app/data");
  assert.deepEqual(labels["buck.inputs"], ["root//app/a.c", "root//app/data/.hidden", "root//app/data/x.txt"]);
});

test("`one_of` takes the first type that fits", () => {
  assert.deepEqual(target("dep_first")["buck.deps"], ["root//app:plain"]);
  assert.equal(target("then_text").either, "no label");
});

test("macros and queries name dependencies", () => {
  const macros = target("macros");
  assert.deepEqual(macros.args, [
    "-I$(location root//app:plain)/include",
    "$(exe root//tools:gen) $(@exe_target root//app:own)",
    "$(source a.c)",
    "$(CC)",
    "$(flags root//app:flagged static)",
    "$(query_outputs  deps(:queried, 1))",
    "$(date) $$(pwd) $HOME",
  ]);
  const names = macros["buck.deps"].map((label) => label.split(":")[1]);
  assert.deepEqual(names.toSorted(), ["asked", "flagged", "gen", "lib", "own", "plain", "queried"]);
  assert.deepEqual(macros["buck.inputs"], ["root//app/a.c"]);
});

test("selects stay unresolved", () => {
  const selector = (entries) => ({ __type: "selector", entries });
  const selects = target("selects");
  const refusal = { __type: "select_fail", message: "no" };
  assert.deepEqual(selects.text, selector({ "root//os:linux": "a", "root//os:bsd": refusal, DEFAULT: null }));
  assert.deepEqual(selects.words, {
    __type: "concat",
    items: [["x"], selector({ "root//os:linux": ["y"] }), [selector({ DEFAULT: "z" })]],
  });
  assert.deepEqual(selects["buck.deps"], ["root//app:one"]);
  assert.equal(selects.flag, true);
});

test("`None` means the default, which prints only on request", async () => {
  assert.equal("level" in target("defaults"), false);
  assert.deepEqual(target("defaults")["buck.deps"], ["root//tools:cc"]);
  const records = await project.json("targets", "//app:defaults", "--include-defaults", "-a", "^(level|_cc)$");
  assert.deepEqual(records, [{ _cc: "root//tools:cc", level: 3 }]);
});

test("an error marks the string that caused it", async () => {
  project.write({
    "typo/main.c": "",
    "typo/BUCK": `${HEADER}all(\n    name = "t",\n    srcs = ["main.c", "mian.c"],\n)\n`,
  });
  const { stderr } = await project.fails("targets", "//typo:");
  const expected = `error: invalid attribute \`srcs\` of \`root//typo:t\`: the source file \`mian.c\` does not exist in the package \`root//typo\`
  --> typo/BUCK:4:23
   |
 4 |     srcs = ["main.c", "mian.c"],
   |                       ^^^^^^^^
   = did you mean \`main.c\`?`;
  assert.ok(stderr.includes(expected), stderr);
  await project.bk("targets", "//typo:", { env: { BUCK2_HARD_ERROR: "false" } });
  await project.fails("targets", "//typo:", { env: { BUCK2_HARD_ERROR: "only=source_file_missing" } });
});

const defining = (text) => ({ BUCK: 'load(":defs.bzl", "r")\n', "defs.bzl": text });

testErrors(project, HEADER, {
  wrong_type: ['all(name = "t", count = "1")', "`count`", "expected an int", "BUCK:2:25"],
  string_for_list: ['all(name = "t", words = "a")', 'put it in brackets: ["a"]'],
  huge_int: ['all(name = "t", count = 1 << 63)', "64 bits"],
  unknown_attribute: ['all(name = "t", dpes = [])', "no attribute `dpes`", "did you mean `deps`?"],
  missing_attribute: ['strict(name = "t")', "no value for `need`"],
  default_only: ['strict(name = "t", need = "", _cc = ":x")', "`_cc`", "cannot set it"],
  no_name: ["all()", "needs a `name`"],
  name_that_leaves_buck_out: ['all(name = "a/../../b")', "`a/../../b` cannot be the name"],
  name_that_shares_outputs: ['all(name = "a//b")', "`a//b` cannot be the name"],
  bad_name: ['all(name = "a b")', "`a b` cannot be the name"],
  positional: ['all("t")', "only by name"],
  twice: ['all(name = "t")\nall(name = "t")', "declared twice", "the first is at errors/twice/BUCK:2"],
  bad_variant: ['all(name = "t", speed = "fats")', "did you mean `fast`?"],
  bad_label: ['all(name = "t", deps = ["//lib"])', "did you mean `//lib:lib`?"],
  pattern_for_label: ['all(name = "t", deps = ["//lib/..."])', "single target"],
  long_tuple: ['all(name = "t", pair = ("a", 1, 2))', "at most 2"],
  no_member_fits: ['all(name = "t", either = 1)', "a list or a label as a string or a string"],
  escaping_source: ['all(name = "t", srcs = ["../x.c"])', "below the package"],
  directory_source: [{ BUCK: `${HEADER}all(name = "t", srcs = ["d"])`, "d/x": "" }, "is a directory"],
  foreign_source: [
    { BUCK: `${HEADER}all(name = "t", srcs = ["sub/x"])`, "sub/x": "", "sub/BUCK": "" },
    "belongs to `root//errors/foreign_source/sub`",
  ],
  open_macro: ['all(name = "t", args = ["$(location :x"])', "no closing `)`"],
  shell_substitution: ['all(name = "t", args = ["$(dirname $0)"])', "meant for the shell"],
  bad_query: ['all(name = "t", found = "deps(")', "`found`", "BUCK:2:25"],
  select_in_visibility: ['all(name = "t", visibility = select({"DEFAULT": []}))', "cannot be a `select`"],
  repeated_key: ['all(name = "t", text = select({":a": "", "//errors/repeated_key:a": ""}))', "twice"],
  sum_of_ints: ['all(name = "t", count = 1 + select({"DEFAULT": 1}))', "cannot be added"],
  metadata_key: ['all(name = "t", metadata = {"flat": 1})', "exactly one dot"],
  function_in_any: ['all(name = "t", anything = len)', "cannot hold"],
  list_in_itself: ['x = []\nx.append(x)\nall(name = "t", anything = x)', "contains itself"],
  exploding_list: [
    'x = [[]]\n[x.append([x[-1], x[-1]]) for _ in range(60)]\nall(name = "t", anything = x)',
    "more than",
  ],
  relative_default: [defining('r = attrs.dep(default = ":x")'), "must be absolute", "defs.bzl:1:25"],
  option_default: [defining("r = attrs.option(attrs.int(), default = 1)"), "must be `None`"],
  reserved_attribute: [defining(stubRule("r", '{"tests": attrs.int()}')), "cannot declare the attribute `tests`"],
  unnamed_rule: [defining("r = [rule(impl = len, attrs = {})]"), "has no name"],
  rule_called_in_module: [defining(`${stubRule("r")}r(name = "t")`), "only from a build file"],
});
