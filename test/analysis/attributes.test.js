// What a rule finds in `ctx.attrs`: dependencies, sources, macros and queries.

import assert from "node:assert/strict";
import { test } from "node:test";
import { built, createRulesProject, LOAD_HELPERS } from "./support.js";

const RULES = `${LOAD_HELPERS}
Info = provider(fields = {"names": provider_field(list[str], default = [])})

def _files(ctx):
    outs = [ctx.actions.write(name, name + "\\n") for name in ctx.attrs.outs]
    return [
        DefaultInfo(default_outputs = outs, sub_targets = {out.short_path: [DefaultInfo(default_output = out)] for out in outs}),
        RunInfo(args = ["cat", outs]),
        Info(names = ctx.attrs.outs),
        TemplatePlaceholderInfo(
            unkeyed_variables = {"cc": cmd_args("gcc", "-O2")},
            keyed_variables = {"flags": {"DEFAULT": "-g", "opt": "-O3"}},
        ),
    ]

files = rule(impl = _files, attrs = {"outs": attrs.list(attrs.string()), "deps": attrs.list(attrs.dep(), default = [])})
plain = rule(impl = lambda ctx: [DefaultInfo()], attrs = {})

def _reader(ctx):
    dep = ctx.attrs.dep
    eq([Info in dep, WorkerInfo in dep, dep.get(WorkerInfo)], [True, False, None])
    if ctx.attrs.mutate:
        dep[Info].names.append("x")
    part = dep.sub_target("x")
    return show(ctx, [dep[Info].names, part.label.sub_target, [src.short_path for src in ctx.attrs.srcs + [ctx.attrs.src]]])

reader = rule(impl = _reader, attrs = {
    "dep": attrs.dep(providers = [Info], default = "//:two"),
    "srcs": attrs.list(attrs.source(), default = []),
    "src": attrs.source(default = "//:two[y]"),
    "mutate": attrs.bool(default = False),
})

def _script(ctx):
    file, _ = ctx.actions.write("script", ctx.attrs.cmd, allow_args = True, with_inputs = True)
    return [DefaultInfo(default_output = shell(ctx, 'sh "$1" > "$0"', file))]

script = rule(impl = _script, attrs = {"cmd": attrs.arg(), "deps": attrs.list(attrs.dep(), default = [])})
names = rule(impl = lambda ctx: show(ctx, [dep.label.name for dep in ctx.attrs.q]), attrs = {"q": attrs.query()})
`;

const project = createRulesProject({ "rules.bzl": RULES, "note.txt": "note\n" });

function declare(target) {
  project.write({
    BUCK: `load(":rules.bzl", "files", "names", "plain", "reader", "script")
${target}
files(name = "two", outs = ["x", "y"], deps = [":one"])
files(name = "one", outs = ["z"])
plain(name = "plain")
`,
  });
}

test("dependencies have providers and sub-targets, and a target in a list of sources stands for all its outputs", async () => {
  declare('reader(name = "t", srcs = ["note.txt", ":two"])');
  assert.deepEqual((await built(project, "//:t")).split("\n"), ["x", "y", "x", "note.txt", "x", "y", "y"]);
});

test("macros", async () => {
  const commands = [
    "cat $(location :two) $(source note.txt)",
    "$(exe :one)",
    "echo $(cc) $(flags :one) $(flags :one opt) \\\\$(echo shell)",
    "echo $(query_targets deps(:two))",
    "cat $(query_outputs :one)",
    "echo $(@location :two[y]) | cut -c2- | xargs cat | xargs cat",
  ];
  declare(`script(name = "t", cmd = "${commands.join("; ")}")`);
  const lines = (await built(project, "//:t")).trimEnd().split("\n");
  assert.deepEqual(lines[5].split(" ").sort(), ["root//:one", "root//:two"]);
  assert.deepEqual(lines.toSpliced(5, 1), ["x", "y", "note", "z", "gcc -O2 -g -O3 shell", "z", "y"]);
});

test("a query attribute follows changes to the graph", async () => {
  declare('names(name = "t", q = "deps(:two) except :two")');
  assert.equal(await built(project, "//:t"), "one");
  project.edit("BUCK", 'outs = ["z"]', 'outs = ["z"], deps = [":plain"]');
  assert.deepEqual((await built(project, "//:t")).split("\n").sort(), ["one", "plain"]);
});

test("an edit to one target analyses only it and its dependents again", async () => {
  declare('reader(name = "t")');
  await project.bk("build", "//:");
  project.edit("BUCK", '["x", "y"]', '["x", "y", "w"]');
  await project.bk("build", "//:");
  assert.deepEqual((await project.ran()).analyses, ["root//:t", "root//:two"]);
});

for (const [target, message] of [
  ['reader(name = "t", dep = ":plain")', "must have the provider `Info`"],
  ['reader(name = "t", src = ":two")', "has 2 default outputs"],
  ['reader(name = "t", src = ":two[w]")', "has no sub-target `w`"],
  ['script(name = "t", cmd = "$(exe :plain)")', "has no `RunInfo`"],
  ['script(name = "t", cmd = "$(pwd)")', "write `\\$(pwd …)`"],
  ['script(name = "t", cmd = "$(flags :one fast)")', "nothing for the argument `fast`"],
]) {
  test(`${target} is refused at its line`, async () => {
    declare(target);
    const { stderr } = await project.fails("build", "//:t");
    assert.ok(stderr.includes(message) && stderr.includes("--> BUCK:2:"), stderr);
  });
}

test("a dependent cannot change the providers of a dependency", async () => {
  declare('reader(name = "t", mutate = True)');
  assert.match((await project.fails("build", "//:t")).stderr, /cannot change a frozen list/);
});

test("a provider is the same in every cell that loads its file", async () => {
  const cells = createRulesProject({
    ".buckconfig": "[cells]\n  root = .\n  other = other\n",
    "rules.bzl": RULES,
    BUCK: 'load(":rules.bzl", "reader")\nreader(name = "t", dep = "other//:x", src = "other//:x")\n',
    "other/BUCK": 'load("@root//:rules.bzl", "files")\nfiles(name = "x", outs = ["x"], visibility = ["PUBLIC"])\n',
  });
  assert.equal(await built(cells, "//:t"), "x\nx\nx");
});
