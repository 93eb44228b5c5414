// Mistakes in rules are refused with their cause, at their line.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createRulesProject, rulePackage } from "./support.js";

const TOP = `; Info = provider(fields = {"n": int}); Set = transitive_set(args_projections = {"flags": lambda x: x}); Other = transitive_set()`;
const OUT = 'out = ctx.actions.declare_output("out")';
const run = (options) => `ctx.actions.run([out.as_output()], ${options})`;

/** The mistake is on the last line of each body. */
const CASES = [
  ['ctx.actions.declare_output("../x")', "must be relative and normal, but is `../x`"],
  ['ctx.actions.declare_output("/etc", "x")', "must be relative and normal, but is `/etc`"],
  ['ctx.actions.write("", "")', "cannot be empty"],
  ['a.project("x/../../y")', "must be relative and normal"],
  ['ctx.actions.copied_dir("d", {"../x": a})', "must be relative and normal"],
  ['ctx.actions.symlinked_dir("d", {"x": a, "x.y": a, "x/y": b})', "`x/y` is inside `x`"],
  [`${OUT}\nctx.actions.write("out", "")`, "`out` is declared twice"],
  [`${OUT}\nctx.actions.write("out/x", "")`, "`out/x` and `out` conflict"],
  ['ctx.actions.write("d/e/x", "")\nctx.actions.write("d", "")', "`d` and `d/e/x` conflict"],
  [`${OUT}\nctx.actions.write(out, "")\nctx.actions.write(out, "")`, "already made by the action `write`"],
  [`${OUT}\nctx.actions.copy_file("c", out)`, "no action makes it yet"],
  [`${OUT}\nctx.actions.run(["touch", out], category = "c")`, "no action makes it yet"],
  [`ctx.actions.declare_output("out"); return [DefaultInfo()]`, "`out` must be bound"],
  ["a.as_output()", "`c/a.txt` is a source file"],
  ['ctx.actions.run(["true"], category = "c")', "at least one output"],
  [`${OUT}\n${run('category = "Bad-Name"')}`, "`Bad-Name` cannot be a category"],
  [`${OUT}\n${run('category = "c", weight = 0')}`, "`weight` must be a positive integer"],
  [`${OUT}\n${run('category = "c", local_only = True, prefer_remote = True')}`, "cannot both be set"],
  [`${OUT}\n${run('category = "c", metadata_path = "m"')}`, "must be given together"],
  [`${OUT}\n${run('category = "c", dep_files = {"d": ctx.actions.artifact_tag()}')}`, "exactly 1 output, but is on 0"],
  [`${OUT}\n${run('category = "c", expect_eligible_for_dedupe = True')}`, "`out` is not content-based"],
  [`${OUT}\nshell(ctx, "", name = "x")\n${run('category = "sh", identifier = "x"')}`, "have the identifier `x`"],
  [`${OUT}\nshell(ctx, "", name = "x")\n${run('category = "sh"')}`, "one of them has no identifier"],
  ['ctx.actions.download_file("f", "http://localhost/f")', "needs a `sha1` or a `sha256`"],
  ['cmd_args("x", [1])', "`1` of type `int` cannot be on a command line"],
  ['c = cmd_args(); c.add(c); ctx.actions.write("f", c)', "contains itself"],
  ['l = []; l.append(l); ctx.actions.write_json("f", l)', "contains itself"],
  ['ctx.actions.write_json("f", {"k": len})', "cannot be written as JSON"],
  [
    'f = ctx.actions.write("f", "", has_content_based_path = True)\nctx.actions.write("g", cmd_args(f, ignore_artifacts = True))',
    "its path is content-based",
  ],
  ['Info(n = "1")', "argument `n` of `Info` must be `int`"],
  ["Info()", "`Info` is missing the argument `n`"],
  ["provider(fields = [])()", "`provider()` has no name yet"],
  ["DefaultInfo(default_output = a, default_outputs = [b])", "cannot both be given"],
  ["ctx.actions.tset(Set, value = 1)", "cannot be on a command line"],
  ["ctx.actions.tset(Set, children = [ctx.actions.tset(Other)])", "but one is a `Other`"],
  ['ctx.actions.tset(Set).project_as_args("flag")', "did you mean `flags`?"],
  ['ctx.actions.tset(Set).project_as_json("flags")', "use `project_as_args`"],
];

const project = createRulesProject();

for (const [body, message] of CASES) {
  test(message, async () => {
    project.write(rulePackage("c", body, TOP));
    const { stderr } = await project.fails("build", "//c:t");
    assert.ok(stderr.includes(message), stderr);
    assert.ok(stderr.includes(`--> c/rules.bzl:${2 + body.split("\n").length}:`), stderr);
  });
}

test("a wrong result is shown at the target", async () => {
  for (const [result, message] of [
    ["None", "must be a list of providers"],
    ["[1]", "which is not a provider"],
    ["[Info(n = 1)]", "has no `DefaultInfo`"],
    ["[DefaultInfo(), DefaultInfo()]", "holds `DefaultInfo` twice"],
  ]) {
    project.write(rulePackage("c", `return ${result}`, TOP));
    const { stderr } = await project.fails("build", "//c:t");
    assert.ok(stderr.includes(message) && stderr.includes("--> c/BUCK:2"), stderr);
  }
});
