// What the rules of several languages share. These tests only analyse, so they need no compiler.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";

const ANALYSE = ["build", "--skip-default-info", "--skip-run-info", "--keep-going"];
const project = createPreludeProject({
  "lib.rs": "",
  "defs.bzl": `
load("@prelude//cxx:link.bzl", "CxxLinkInfo")

def _move(ctx):
    value = ctx.attrs.value[ConstraintValueInfo]
    def move(platform):
        constraints = platform.configuration.constraints | {value.setting.label: value}
        return PlatformInfo(label = "moved", configuration = ConfigurationInfo(constraints = constraints, values = {}))
    return [DefaultInfo(), TransitionInfo(impl = move)]
move = rule(impl = _move, attrs = {"value": attrs.dep()}, is_configuration_rule = True)

linkable = rule(
    impl = lambda ctx: ctx.attrs.crate.providers + [ctx.attrs.archive[CxxLinkInfo]],
    attrs = {"archive": attrs.dep(), "crate": attrs.dep()},
)`,
});

test("a dependency of another language is an error, but plain files and adapted targets are not", async () => {
  project.write({
    BUCK: `
load(":defs.bzl", "linkable")
cxx_library(name = "c")
rust_library(name = "rust", srcs = ["lib.rs"])
python_library(name = "python")
rust_binary(name = "program", srcs = ["lib.rs"])
alias(name = "alias", actual = ":program")
filegroup(name = "files")
linkable(name = "adapted", archive = ":c", crate = ":rust")
cxx_binary(name = "fine", deps = [":c", ":files", ":adapted", ":rust"])
rust_binary(name = "also_fine", srcs = ["lib.rs"], deps = [":c", ":rust", ":files"])
cxx_binary(name = "a", deps = [":program"])
cxx_test(name = "b", deps = [":alias"])
cxx_library(name = "d", exported_deps = [":python"])
prebuilt_cxx_library(name = "e", deps = [":python"])
rust_library(name = "f", srcs = ["lib.rs"], named_deps = {"snake": ":python"})
python_library(name = "g", deps = [":c"])`,
  });
  await project.bk(...ANALYSE, "//:fine", "//:also_fine");
  const { stderr } = await project.fails(...ANALYSE, "//:");
  for (const message of [
    "`deps` has root//:program, a Rust target, but this rule can use only C or C++ targets",
    "`deps` has root//:alias, a Rust target",
    "`exported_deps` has root//:python, a Python target",
    "`deps` has root//:python, a Python target",
    "`named_deps` has root//:python, a Python target, but this rule can use only Rust and C or C++ targets",
    "PythonLibraryInfo",
  ]) {
    assert.ok(stderr.includes(message), `${message}\n${stderr}`);
  }
});

test("incoming_transition configures a target and its dependencies", async () => {
  const rules = ["cxx_binary", "cxx_test", "rust_binary", "rust_library", "rust_test"];
  project.write({
    BUCK: `
load(":defs.bzl", "move")
constraint_setting(name = "setting")
constraint_value(name = "value", constraint_setting = ":setting")
move(name = "move", value = ":value")
cxx_library(name = "needs_value", compatible_with = [":value"])
${rules.map((rule) => `${rule}(name = "${rule}", srcs = ${rule.startsWith("rust") ? '["lib.rs"]' : "[]"}, deps = [":needs_value"], incoming_transition = ":move")`).join("\n")}`,
  });
  const targets = rules.map((rule) => `//:${rule}`);
  await project.bk(...ANALYSE, ...targets);
  const { stdout } = await project.bk("cquery", `kind("^(cxx|rust)_", deps(set(${targets.join(" ")})))`);
  const moved = [...stdout.matchAll(/^root\/\/:(\w+) \(moved#/gm)].map(([, name]) => name);
  assert.deepEqual(moved.sort(), [...rules, "needs_value"].sort());
});
