// Rule code that runs later: dynamic actions, validations and error handlers.

import assert from "node:assert/strict";
import { test } from "node:test";
import { built, createRulesProject, rulePackage } from "./support.js";

const project = createRulesProject();

test("dynamic_output builds only what the file names, and follows edits to it", async () => {
  const body = `
options = {"A": shell(ctx, 'echo first > "$0"', name = "first"), "Z": shell(ctx, 'echo second > "$0"', name = "second")}
out = ctx.actions.declare_output("dir", "out")
def pick(ctx, artifacts, outputs):
    eq(ctx.attrs.srcs[0], a)
    # A name may be used again, since the function has a directory of its own.
    ctx.actions.copy_file(outputs[out], ctx.actions.copy_file("first", options[artifacts[a].read_lines()[0]]))
ctx.actions.dynamic_output([a], [], [out.as_output()], pick)
return [DefaultInfo(default_output = out)]`;
  project.write(rulePackage("old", body));
  assert.equal(await built(project, "//old:t"), "first\n");
  assert.deepEqual((await project.ran()).commands, ["root//old:t sh first"]);
  project.write({ "old/a.txt": "Z\r\n" });
  assert.equal(await built(project, "//old:t"), "second\n");
});

test("dynamic actions nest, and pass values to each other", async () => {
  const top = `
Words = provider(fields = ["words"])
read = dynamic_actions(
    impl = lambda actions, files: [Words(words = [file.read_json() for file in files])],
    attrs = {"files": dynattrs.list(dynattrs.artifact_value())},
)
def _inner(actions, value, outs, suffix):
    actions.write(outs["k"][0], value.providers[Words].words + [outs["k"][1], suffix or "none"])
    return []
inner = dynamic_actions(impl = _inner, attrs = {
    "value": dynattrs.dynamic_value(),
    "outs": dynattrs.dict(str, dynattrs.tuple(dynattrs.output(), dynattrs.value(str))),
    "suffix": dynattrs.option(dynattrs.value(str)),
})
def _outer(actions, out):
    value = actions.dynamic_output_new(read(files = [actions.write_json(name, name) for name in ["x", "y"]]))
    actions.dynamic_output_new(inner(value = value, outs = {"k": (out, "z")}, suffix = None))
    return []
outer = dynamic_actions(impl = _outer, attrs = {"out": dynattrs.output()})`;
  const body = `
out = ctx.actions.declare_output("out", has_content_based_path = True)
ctx.actions.dynamic_output_new(outer(out = out.as_output()))
return [DefaultInfo(default_output = shell(ctx, 'cat "$1" > "$0"', out, name = "read"))]`;
  project.write(rulePackage("new", body, top));
  assert.equal(await built(project, "//new:t"), "x\ny\nz\nnone");
});

test("a dynamic action must bind its outputs with its own ctx, and can change nothing else", async () => {
  for (const [statement, message] of [
    ["None", /`out` must be bound.*dynamic action of root\/\/bad:t/s],
    ['ctx.actions.write(outputs[out], "")', /analysis that has finished/],
    ["inner.attrs.srcs.append(a)", /cannot change a frozen list/],
    ["captured.append(1)", /cannot change a frozen list/],
    ['inner.actions.write(out, "")', /`out` cannot be an output/],
  ]) {
    const body = `
captured = []
out = ctx.actions.declare_output("out")
ctx.actions.dynamic_output(dynamic = [], outputs = [out.as_output()], f = lambda inner, _, outputs: ${statement})
return [DefaultInfo(default_output = out)]`;
    project.write(rulePackage("bad", body));
    assert.match((await project.fails("build", "//bad:t")).stderr, message);
  }
});

test("the validations of dependencies decide a build, and optional ones only when asked for", async () => {
  const verdict = (status) => JSON.stringify({ version: 1, data: { status, message: "too many tabs" } });
  project.write({
    "checks/rules.bzl": `
def _checked(ctx):
    specs = [
        ValidationSpec(name = src.basename, validation_result = ctx.actions.copy_file(src.basename, src), optional = src.basename == "extra")
        for src in ctx.attrs.srcs
    ]
    return [DefaultInfo()] + ([ValidationInfo(validations = specs)] if specs else [])

checked = rule(impl = _checked, attrs = {"srcs": attrs.list(attrs.source(), default = []), "deps": attrs.list(attrs.dep(), default = [])})
`,
    "checks/BUCK": `load(":rules.bzl", "checked")
checked(name = "low", srcs = ["main", "extra"])
checked(name = "middle", deps = [":low"])
checked(name = "top", deps = [":middle"])
`,
    "checks/main": verdict("success"),
    "checks/extra": verdict("failure"),
  });
  const failure = /validation for `root\/\/checks:low .*` failed: too many tabs/;
  await project.bk("build", "//checks:top");
  assert.match(
    (await project.fails("build", "//checks:top", "--enable-optional-validations", "extra")).stderr,
    failure,
  );
  project.write({ "checks/main": verdict("failure") });
  assert.match((await project.fails("build", "//checks:top")).stderr, failure);
  project.write({ "checks/main": "{" });
  assert.match((await project.fails("build", "//checks:top")).stderr, /is not valid JSON/);
});

test("an error handler explains a failed command", async () => {
  const top = `
def handler(ctx: ActionErrorCtx) -> list[ActionSubError]:
    errors = ctx.parse_with_errorformat(category = "lint", error = ctx.stderr, errorformats = ["%f:%l: %m"])
    for error in errors:
        error.message = error.message.upper()
        error.show_in_stderr = True
    return errors`;
  const body = `return [DefaultInfo(default_output = shell(ctx, "echo 'x.c:3: too long' >&2; exit 1", error_handler = handler))]`;
  project.write(rulePackage("handled", body, top));
  assert.match((await project.fails("build", "//handled:t")).stderr, /\[lint\] x\.c:3 TOO LONG/);
});
