// What scripts can ask, build and print.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { instants } from "../support/log.js";
import { REPOSITORY } from "../support/project.js";
import { createScriptProject, script } from "./project.js";

const project = createScriptProject({
  "bad/BUCK": "oops(",
  "pkg/PACKAGE": 'write_package_value("team.name", "core")\npackage(visibility = ["//x/..."], within_view = ["//..."])',
});

async function lines(body, options) {
  const { stdout } = await project.bk("bxl", script(project, body, options));
  return stdout
    .replace(/ \([^()]*#\w+\)/g, " (cfg)")
    .trimEnd()
    .split("\n");
}

test("arguments are parsed, explained and refused", async () => {
  const name = script(project, "say(ctx.cli_args)", {
    args: `{
      "my-list": cli_args.list(cli_args.int(), short = "l", doc = "Some numbers."),
      "on": cli_args.bool(), "mode": cli_args.enum(["fast", "slow"], default = "slow"),
      "target": cli_args.option(cli_args.target_label()), "data": cli_args.option(cli_args.json_file()),
    }`,
  });
  const words = ["-l", "1", "-2", "--on", "--my-list=3", "--target", ":a", "--data", "data.json"];
  for (const n of [1, 2]) {
    project.write({ "data.json": Buffer.from(`\ufeff{"n": ${n}}`, n === 1 ? "utf8" : "utf16le") });
    assert.equal(
      (await project.bk("bxl", name, "--", ...words)).stdout,
      `struct(my_list=[1, -2, 3], on=True, mode="slow", target=root//:a, data={"n": ${n}})\n`,
    );
  }
  assert.match(
    (await project.bk("bxl", name, "--", "--help")).stdout,
    /-l, --my-list INT... \(required\)\n +Some numbers/,
  );
  assert.match((await project.fails("bxl", name)).stderr, /needs `--my-list`/);
  assert.match((await project.fails("bxl", name, "--", "-l", "x")).stderr, /`x` is not an integer.*--my-list/s);
  assert.match((await project.fails("bxl", name, "--", "--mdoe", "fast")).stderr, /did you mean `?--mode/);
  assert.match((await project.fails("bxl", `${name}n`)).stderr, /does not define `mainn`.*did you mean/s);
});

test("queries, nodes and files", async () => {
  const body = `
u, c = ctx.uquery(), ctx.cquery()
say(u.rdeps("//:", "//:a") - u.owner("a.txt"), u.inputs("//:a"), u.eval("deps(%s)", query_args = ["//:a"]))
say(c.deps("//:b", 1, "target_deps()"), c.owner("a.txt"), c.eval("kind(note, deps(//:b))")[0].rule_type)
b = ctx.configured_targets("//:b")
say(b.get_attr("text"), b.get_attr("deps"), b.deps()[0].sources(), b.resolved_attrs_eager(ctx).deps[0][NoteInfo].text)
say(ctx.unconfigured_targets("//:b").get_attr("text").select_items(), ctx.configured_targets("//:mac"))
say(ctx.target_universe("//:b").lookup("//:a"), ctx.aquery().all_actions("//:a")[0].attrs.category)
say(ctx.target_exists("//:a"), ctx.target_exists("//no:a"), ctx.fs.is_file("a.txt"), ctx.fs.list("pkg"))
say(bxl.read_package_value("//pkg", "team.name"), bxl.read_package_visibility("//pkg"), bxl.read_package_within_view("//pkg"))`;
  assert.deepEqual(await lines(body), [
    '[root//:b] [root//a.txt] {"//:a": [root//:a]}',
    "[root//:b (cfg), root//:a (cfg)] [root//:a (cfg)] root//rules.bzl:note",
    "apple [root//:a (cfg)] [<source artifact a.txt>] zebra",
    '[("DEFAULT", "apple")] None',
    "[root//:a (cfg)] write",
    "True False True [root//pkg/PACKAGE]",
    'core ["root//x/..."] ["root//..."]',
  ]);
});

test("functions of .bzl files and callbacks may wait", async () => {
  const body = `
say(sorted(["//:a", "//:b"], key = partial(text_of, ctx)))
say(select_map(select({"DEFAULT": "//:a"}), lambda target: text_of(ctx, target)))
say(select_test(select({"//:x": "//:a", "DEFAULT": "//:none"}), lambda target: text_of(ctx, target) == "zebra"))`;
  assert.deepEqual(await lines(body), ['["//:b", "//:a"]', 'select({"DEFAULT": "zebra"})', "True"]);
});

test("the helpers of lazy.bxl", async () => {
  const names = ["batch_apply_lazy", "batch_apply_lazy_catch_all", "batch_apply_lazy_catch_each"];
  names.push("catch_resolve_lazy_dict", "partition_results", "partition_results_dict");
  const top = `load("@prelude//bxl:lazy.bxl", ${names.map((name) => `"${name}"`)})`;
  const body = `
node = ctx.lazy.unconfigured_target_node
say([each.label for each in batch_apply_lazy(ctx, node, ["//:a", "//:b"])])
say("//:x does not exist" in batch_apply_lazy_catch_all(ctx, node, ["//:a", "//:x", "//:y"]).unwrap_err().message)
values, errors = partition_results(batch_apply_lazy_catch_each(ctx, node, ["//:x", "//:a", "//bad:a"]))
say(values[0].label, map(type, errors))
values, errors = partition_results_dict(catch_resolve_lazy_dict(ctx, {"good": node("//:a"), "bad": node("//:x")}))
say(values.keys(), errors.keys())
say(map(type, batch_apply_lazy(ctx, ctx.lazy.configured_targets, ["//:a", ["//:a", "//:b"]])))`;
  assert.deepEqual(await lines(body, { top }), [
    "[root//:a, root//:b]",
    "True",
    'root//:a ["bxl.Error", "bxl.Error"]',
    '["good"] ["bad"]',
    '["bxl.ConfiguredTargetNode", "target_set"]',
  ]);
});

test("a failed build is the script's to judge, but a failed `ensure` fails the command", async () => {
  const body = `
for label, result in ctx.build(["//:a", "//:broken"]).items():
    say(label.name, len(result.artifacts()), ["exit code 7" in failure.message for failure in result.failures()])`;
  assert.deepEqual(await lines(body), ["a 1 []", "broken 0 [True]"]);
  const failing = `
ctx.output.stream("early")
say("late")
ctx.output.ensure_multiple(ctx.analysis(ctx.configured_targets("//:broken")).providers()[DefaultInfo].default_outputs)`;
  assert.equal((await project.fails("bxl", script(project, failing))).stdout, "early\n");
});

test("a negative depth is no limit, and sets know their members", async () => {
  const body = `
u, a = ctx.uquery(), ctx.aquery()
say(u.deps("//:b", -1) == u.deps("//:b"), len(u.deps("//:b", 0)))
files, actions = u.inputs("//:a"), a.all_actions("//:a")
say(ctx.unconfigured_targets("//:a").inputs()[0] in files, u.buildfile("//:a")[0] in files, "a.txt" in files)
say(a.all_actions("//:a")[0] in actions, a.all_actions("//:b")[0] in actions, files[0] in actions)`;
  assert.deepEqual(await lines(body), ["True 1", "True False False", "True False False"]);
});

test("actions, dynamic actions and anonymous targets, which may all wait", async () => {
  const top = `
def _anon(ctx, attrs):
    return [DefaultInfo(default_output = ctx.bxl_actions().actions.write("text", text_of(ctx, attrs.target)))]
anon = bxl.anon_rule(impl = _anon, attrs = {"target": attrs.string()})
def _join(bxl_ctx, first, out):
    bxl_ctx.bxl_actions().actions.write(out, first.read_string() + text_of(bxl_ctx, "//:b"))
    return []
join = bxl.dynamic_actions(impl = _join, attrs = {"first": dynattrs.artifact_value(), "out": dynattrs.output()})
Files = transitive_set(args_projections = {"args": lambda file: file})`;
  const body = `
tools = ctx.bxl_actions(exec_deps = "//:a", target_platform = "prelude//platforms:default")
actions = tools.actions
first = ctx.resolve(actions, actions.anon_target(anon, {"target": "//:a"}).promise)[DefaultInfo].default_outputs[0]
joined, copied = actions.declare_output("joined"), actions.declare_output("copied")
actions.dynamic_output_new(join(first = first, out = joined.as_output()))
actions.run(["cp", tools.exec_deps.values()[0][DefaultInfo].default_outputs[0], copied.as_output()], category = "copy")
files = actions.tset(Files, value = joined, children = [actions.tset(Files, value = copied)])
say(ctx.output.ensure_multiple(cmd_args(files.project_as_args("args"))), sep = "\\n")
ctx.instant_event(id = "done", metadata = {"files": 2})`;
  const paths = await lines(body, { top });
  assert.match(paths[0], /^buck-out\/v2\/art-bxl\/root\/\w{16}\/s\d+\.bxl\/__main__\/joined$/);
  assert.deepEqual(
    paths.map((path) => project.read(path)),
    ["zebraapple", "zebra"],
  );
  assert.deepEqual(instants(await project.log(), "StarlarkUserEvent"), [{ id: "done", metadata: { files: 2 } }]);
});

test("the manual's first example runs", async () => {
  const [, example] = /```python\n(.*?)```/s.exec(project.read(join(REPOSITORY, "docs", "bxl.md")));
  project.write({ "tools/outputs.bxl": example });
  const { stdout } = await project.bk("bxl", "//tools:outputs.bxl:main", "--", "--targets", "//:a", "--kind", "note");
  const [label, path] = stdout.trim().split(" ");
  assert.deepEqual([label, project.read(path)], ["root//:a", "zebra"]);
});

test("an error names its line in the script", async () => {
  const { stderr } = await project.fails("bxl", script(project, 'text_of(ctx, "//:x")'));
  assert.match(stderr, /root\/\/:x does not exist.*s\d+\.bxl:5:5, in _impl.*rules\.bzl:\d+/s);
});
