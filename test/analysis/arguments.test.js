// Artifacts, command lines and JSON, as the files that rules write show them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { built, createRulesProject, rulePackage } from "./support.js";

const project = createRulesProject();

async function render(body, top) {
  project.write(rulePackage("p", body, top));
  return (await built(project, "//p:t")).replace(/buck-out\/v2\/art\/root\/[\da-f]{16}\/p\/__t__/g, "OUT");
}

test("each option of cmd_args, and their order", async () => {
  const cases = [
    ['a, "x", format = "-I{}={}"', "-Ip/a.txt=p/a.txt|-Ix=x"],
    ['cmd_args(b).parent().absolute_prefix("<").absolute_suffix(">").replace_regex("sub", "x").hidden(a)', "<p/x>"],
    ['"$&", format = "<{}>"', "<$&>"],
    ['a, b, prepend = "-f"', "-f|p/a.txt|-f|p/sub/b.txt"],
    ['"x", "y", prepend = "-f", delimiter = ","', "-fx,-fy"],
    ['delimiter = ","', ""],
    ['"x", "y", joined = True', "xy"],
    ["a, b, parent = 1", "./p|p/sub"],
    ["cmd_args(b, parent = 1), parent = 2", "."],
    ["a, b, relative_to = (b, 1)", "../a.txt|./b.txt"],
    ["b, relative_to = ctx.label.cell_root", "p/sub/b.txt"],
    ['a, "x", absolute_prefix = "$ROOT/", absolute_suffix = "!"', "$ROOT/p/a.txt!|x"],
    ['"a b", "", "$x\\"", "plain", quote = "shell"', '"a b"|""|"\\$x\\""|plain'],
    ['"a b", format = "-D{}", quote = "shell"', '"-Da b"'],
    ['a, replace_regex = [("(\\\\w+)\\\\.txt", "$1.c"), (regex("^p"), "q")]', "q/a.c"],
    ['cmd_args("x", "y", prepend = "-i"), format = "[{}]"', "[-i]|[x]|[-i]|[y]"],
    ['"x", [["y"], RunInfo(args = ["z", a])], hidden = b', "x|y|z|p/a.txt"],
    ["ctx.label.raw_target(), ctx.label.path, ctx.label.project_root", "root//p:t|./p|."],
  ];
  const lines = cases.map(([args]) => `cmd_args(cmd_args(${args}), delimiter = "|")`);
  const text = await render(`return show(ctx, [${lines.join(", ")}])`);
  assert.deepEqual(
    text.split("\n"),
    cases.map(([, expected]) => expected),
  );
});

test("a cmd_args can change until its rule ends, but a copy is its own", async () => {
  const body = `
inner = cmd_args("one")
copy = inner.copy()
result = show(ctx, [inner, copy])
inner.add("two", ["three"])
eq(len(cmd_args(a, "x", a, hidden = b).inputs), 2)
eq(cmd_args(a, b).inputs, cmd_args(b, hidden = a).inputs)
eq(len(cmd_args(a, ignore_artifacts = True).inputs), 0)
eq(repr(cmd_args("x", hidden = "y", format = "{}")), 'cmd_args("x", hidden=["y"], format="{}")')
return result`;
  assert.equal(await render(body), "one\ntwo\nthree\none");
});

test("the names of artifacts", async () => {
  const body = `
out = ctx.actions.declare_output("hidden/dir", "lib/x.tar.gz")
eq([out.short_path, out.basename, out.extension, out.is_source, out.owner], ["lib/x.tar.gz", "x.tar.gz", ".gz", False, None])
eq([b.short_path, b.basename, b.is_source, b.owner], ["sub/b.txt", "b.txt", True, None])
eq(out.project("y/z").short_path, "lib/x.tar.gz/y/z")
eq(out.project("y").project("z/w", hide_prefix = True).short_path, "z/w")
eq({out.project("y").project("z"): 1}[out.project("y/z")], 1)
eq(cmd_args(out.as_output(), hidden = out.as_output()).outputs, [out.as_output()])
eq(out.as_output().as_input(), out)
ctx.actions.write(out, "")
eq(out.owner, ctx.label)
return show(ctx, [out, out.project("y")])`;
  assert.equal(await render(body), "OUT/hidden/dir/lib/x.tar.gz\nOUT/hidden/dir/lib/x.tar.gz/y");
});

test("write_json takes data, records, providers, artifacts and command lines", async () => {
  const top = '\nInfo = provider(fields = ["x"])\nPair = record(k = str)\nColor = enum("red")';
  const body = `
tag = ctx.actions.artifact_tag()
content = {
    "data": [None, True, 1 << 70, "é\\n", (1,)], "__proto__": struct(a = Pair(k = "v"), b = Color("red"), c = Info(x = a)),
    "args": [cmd_args("-x", a), cmd_args("-x", a, delimiter = "="), RunInfo(args = "run")],
    "tagged": [tag.tag_artifacts({"k": b}), tag.tag_artifacts(cmd_args(b))], a: ctx.label.raw_target(),
}
return [DefaultInfo(default_output = ctx.actions.write_json("j", content))]`;
  assert.equal(
    await render(body, top),
    '{"data":[null,true,1180591620717411303424,"é\\n",[1]],"__proto__":{"a":{"k":"v"},"b":"red","c":{"x":"p/a.txt"}},' +
      '"args":[["-x","p/a.txt"],"-x=p/a.txt",["run"]],"tagged":[{"k":"p/sub/b.txt"},["p/sub/b.txt"]],"p/a.txt":"root//p:t"}',
  );
  const pretty =
    'return [DefaultInfo(default_output = ctx.actions.write_json("j", [a], pretty = True, absolute = True))]';
  assert.equal(await render(pretty), `[\n  "${project.path("p/a.txt")}"\n]\n`);
});

test("a written file brings its inputs along only when asked to", async () => {
  const body = (write) => `
made = shell(ctx, 'echo made > "$0"', name = "made")
unused = shell(ctx, "exit 1", name = "unused")
listing = ${write}
mention = ctx.actions.write("mention", unused)
return [DefaultInfo(default_output = shell(ctx, 'cat $(tr -d \\\\" < "$1") > "$0"', listing, mention))]`;
  for (const write of ['write("list", made, with_inputs = True)', 'write_json("list", made, with_inputs = True)']) {
    await project.bk("clean");
    assert.equal(await render(body(`ctx.actions.${write}`)), "made\n");
  }
  assert.equal(
    await render(body('ctx.actions.copy_file("c", ctx.actions.write("list", made).with_associated_artifacts([made]))')),
    "made\n",
  );
});

test("a content-based path holds the hash, also inside a written file", async () => {
  const body = `
made = ctx.actions.write("made", "text", has_content_based_path = True)
directory = ctx.actions.copied_dir("dir", {"x": a}, has_content_based_path = True)
return show(ctx, [made, cmd_args(made, directory.project("x"), relative_to = directory)])`;
  assert.match(
    await render(body),
    /^buck-out\/v2\/art\/root\/p\/__t__\/([\da-f]{16})\/made\n\.\.\/\.\.\/\1\/made\n\.\/x$/,
  );
});

test("the entries of a copied_dir are laid over each other in order", async () => {
  const body = `
base = ctx.actions.copied_dir("base", {"kept": a, "replaced": a, "sub/old": a})
extra = ctx.actions.copied_dir("extra", {"new": b})
merged = ctx.actions.copied_dir("merged", {"kept": b, "": base, "replaced": b, "sub": extra, "none": ctx.actions.copied_dir("none", {})})
return [DefaultInfo(default_output = shell(ctx, '(cd "$1"; test -d none && grep -r . | sort) > "$0"', merged))]`;
  assert.equal(await render(body), "kept:A\nreplaced:B\nsub/new:B\nsub/old:A\n");
});

test("command lines that share their parts are scanned once", async () => {
  const body = `
args = cmd_args(a)
for _ in range(200):
    args = cmd_args(hidden = [args, args])
return [DefaultInfo(default_output = shell(ctx, 'cat p/a.txt > "$0"', args))]`;
  assert.equal(await render(body), "A\n");
});
