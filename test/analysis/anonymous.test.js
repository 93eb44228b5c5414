// Anonymous targets: what is shared, and exactly what runs again after each kind of change.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, temporaryDirectory } from "../support/project.js";
import { built, createRulesProject, LOAD_HELPERS, rulePackage } from "./support.js";

const project = createRulesProject();

const ANON = `${LOAD_HELPERS}
Info = provider(fields = ["word"])
word = rule(impl = lambda ctx: [DefaultInfo(), Info(word = ctx.attrs.word)], attrs = {"word": attrs.string()})

_joined = anon_rule(
    impl = lambda ctx: [DefaultInfo(default_output = shell(ctx, '(cat "$1"; echo "$2") > "$0"', ctx.attrs.src, ctx.attrs.dep[Info].word + ctx.attrs.end))],
    attrs = {"src": attrs.source(), "dep": attrs.dep(), "end": attrs.string(default = ".")},
    artifact_promise_mappings = {"out": lambda providers: providers[DefaultInfo].default_outputs[0]},
)

def _twice(ctx):
    once = ctx.actions.anon_target(_joined, {"src": ctx.attrs.src, "dep": ctx.attrs.dep}).artifact("out")
    eq(ctx.actions.assert_short_path(once, short_path = ctx.attrs.short_path).basename, ctx.attrs.short_path)
    both = ctx.actions.anon_targets([(_joined, {"src": once, "dep": ctx.attrs.dep, "end": ctx.label.name})])
    return both.promise.map(lambda results: [results[0][DefaultInfo]])

twice = rule(impl = _twice, attrs = {"src": attrs.source(), "dep": attrs.dep(), "short_path": attrs.string(default = "out")})
`;

test("anonymous targets are shared, and see edits to their dependencies and their rule", async () => {
  project.write({
    "anon/rules.bzl": ANON,
    "anon/BUCK": `load(":rules.bzl", "twice", "word")
word(name = "word", word = "hello")
[twice(name = name, src = "src.txt", dep = ":word") for name in ["1", "2"]]
twice(name = "wrong", src = "src.txt", dep = ":word", short_path = "other")
`,
    "anon/src.txt": "start\n",
  });
  await project.bk("build", "//anon:1", "//anon:2");
  assert.equal((await project.ran()).commands.length, 3);
  assert.equal(await built(project, "//anon:1"), "start\nhello.\nhello1\n");
  project.edit("anon/BUCK", "hello", "bye");
  assert.equal(await built(project, "//anon:2"), "start\nbye.\nbye2\n");
  project.edit("anon/rules.bzl", 'default = "."', 'default = "!"');
  assert.equal(await built(project, "//anon:2"), "start\nbye!\nbye2\n");
  assert.match(
    (await project.fails("build", "//anon:wrong")).stderr,
    /`short_path = other`, but the artifact's is `out`/,
  );
});

test("an anonymous target survives a change to the kind of its input, and the change back", async () => {
  const body = `
made = ctx.actions.write("made", "text", has_content_based_path = read_config("made", "hashed") != None)
return [DefaultInfo(ctx.actions.anon_target(copier, {"src": made}).artifact("copy"))]`;
  const copier = `
copier = anon_rule(
    impl = lambda ctx: [DefaultInfo(ctx.actions.copy_file("copy", ctx.attrs.src))],
    attrs = {"src": attrs.source()},
    artifact_promise_mappings = {"copy": lambda providers: providers[DefaultInfo].default_outputs[0]},
)`;
  project.write(rulePackage("flipped", body, copier));
  for (const flags of [[], ["-c", "made.hashed=yes"], []])
    assert.equal(await built(project, "//flipped:t", ...flags), "text");
});

const ECHO = `${LOAD_HELPERS}
Info = provider(fields = ["word"])
word = rule(impl = lambda ctx: [DefaultInfo(ctx.actions.write("word", ctx.attrs.word)), Info(word = ctx.attrs.word)], attrs = {"word": attrs.string()})

def _echo(ctx):
    first = shell(ctx, '(cat "$1"; echo "$2") > "$0"', ctx.attrs.arg, ctx.attrs.dep[Info].word + ctx.attrs.end + "?")
    data = ctx.actions.write("data", repr([ctx.attrs.data, ctx.attrs.none, ctx.attrs.label]))
    return [DefaultInfo(first, sub_targets = {"data": [DefaultInfo(data)]})]

echo = anon_rule(impl = _echo, artifact_promise_mappings = {}, attrs = {
    "arg": attrs.arg(),
    "data": attrs.any(),
    "dep": attrs.dep(),
    "end": attrs.string(),
    "label": attrs.label(),
    "none": attrs.one_of(attrs.option(attrs.string()), attrs.int()),
})

def _ask(ctx):
    given = {"arg": ctx.attrs.arg, "dep": ctx.attrs.dep, "end": ctx.attrs.end, "label": ctx.attrs.dep.label.raw_target()}
    return ctx.actions.anon_target(echo, given | {"data": {"big": [1 << 70, (True,)]}, "none": None}).promise.map(lambda providers: [providers[DefaultInfo]])

ask = rule(impl = _ask, attrs = {
    "arg": attrs.arg(anon_target_compatible = True, default = "$(location //word:word)"),
    "dep": attrs.dep(default = "//word:word"),
    "end": attrs.string(default = "."),
})
`;
const buck = (call) => `load("//:echo.bzl", "ask", "word")\n${call}\n`;

function createEchoProject(files = {}) {
  return createRulesProject({
    "echo.bzl": ECHO,
    "word/BUCK": buck('word(name = "word", word = "hi", visibility = ["PUBLIC"])'),
    "a/BUCK": buck('ask(name = "a", end = ".")'),
    "b/BUCK": buck('ask(name = "b", end = ".")'),
    ...files,
  });
}

const [A, B, WORD, ANONYMOUS] = ["root//a:a", "root//b:b", "root//word:word", "anon//:echo"];

test("each edit analyses and runs only what it reaches", async () => {
  const p = createEchoProject();
  const build = async () => {
    const outputs = await p.json("build", A, B, "--show-full-json-output");
    const { analyses, commands } = await p.ran();
    return [analyses, commands.length, p.read(outputs[A]), p.read(outputs[B])];
  };
  assert.deepEqual(await build(), [[ANONYMOUS, A, B, WORD], 1, "hihi.?\n", "hihi.?\n"]);
  assert.deepEqual(await build(), [[], 0, "hihi.?\n", "hihi.?\n"]);
  p.edit("a/BUCK", '"."', '"!"');
  assert.deepEqual(await build(), [[ANONYMOUS, A], 1, "hihi!?\n", "hihi.?\n"]);
  p.edit("b/BUCK", '"."', '"!"');
  assert.deepEqual(await build(), [[B], 0, "hihi!?\n", "hihi!?\n"]);
  p.edit("word/BUCK", "hi", "ho");
  assert.deepEqual(await build(), [[ANONYMOUS, A, B, WORD], 1, "hoho!?\n", "hoho!?\n"]);
  p.edit("echo.bzl", '"?"', '"??"');
  assert.deepEqual(await build(), [[ANONYMOUS, A, B, WORD], 1, "hoho!??\n", "hoho!??\n"]);
  assert.match((await p.bk("log", "why")).stdout, /echo\.bzl/);
});

test("a new daemon analyses an anonymous target from a stored plan, without the target that asked for it", async () => {
  const p = createEchoProject();
  await p.bk("build", `${A}[data]`);
  await p.bk("kill");
  assert.equal(await built(p, `${A}[data]`), '[{"big": [1180591620717411303424, (True,)]}, None, root//word:word]');
  assert.deepEqual((await p.ran()).analyses, []);

  // No plan holds an error handler, so a failure has the action's owner analysed.
  p.edit("echo.bzl", "(cat ", "false && (cat ");
  p.edit(
    "echo.bzl",
    '"?"',
    '"?", error_handler = lambda ctx: [ctx.new_sub_error(category = "sh", message = "handled", show_in_stderr = True)]',
  );
  await p.fails("build", A);
  await p.bk("kill");
  assert.match((await p.fails("build", A)).stderr, /handled/);
  assert.deepEqual((await p.ran()).analyses, [ANONYMOUS, WORD]);
  await p.fails("build", B);
  assert.deepEqual((await p.ran()).analyses, [B]);
});

test("`$(source)` names another file in each package that asks", async () => {
  const files = ["a", "b"].flatMap((name) => [
    [`${name}/BUCK`, buck(`ask(name = "${name}", arg = "$(source in.txt)")`)],
    [`${name}/in.txt`, name],
  ]);
  const p = createEchoProject(Object.fromEntries(files));
  assert.deepEqual([await built(p, A), await built(p, B)], ["ahi.?\n", "bhi.?\n"]);
});

test("a source among the attributes follows its cell to another directory", async () => {
  const p = createRulesProject({
    ".buckconfig": "[cells]\nroot = .\nlib = lib\n[external_cells]\nlib = bundled\n",
  });
  const rules = `
copy = anon_rule(impl = lambda ctx: [DefaultInfo(ctx.actions.copy_file("out", ctx.attrs.src))], attrs = {"src": attrs.source()}, artifact_promise_mappings = {})
ask = rule(impl = lambda ctx: ctx.actions.anon_target(copy, {"src": ctx.attrs.src}).promise.map(lambda p: [p[DefaultInfo]]), attrs = {"src": attrs.source()})`;
  const BUCK = 'load(":rules.bzl", "ask")\nask(name = "t", src = "in.txt")';
  for (const word of ["one", "two"]) {
    const cell = createProject({ "rules.bzl": rules, BUCK, "in.txt": word });
    assert.equal(await built(p, "lib//:t", { env: { BK_BUNDLED_CELLS: `lib=${cell.root}` } }), word);
  }
});

test("a secret among the attributes stays out of the store, and another checkout has the same paths", async () => {
  const cache = temporaryDirectory();
  const options = { env: { BK_CACHE_DIR: cache } };
  const files = { "a/BUCK": buck('ask(name = "a", end = read_config("server", "token"))') };
  const paths = [];
  for (const p of [createEchoProject(files), createEchoProject(files)]) {
    // This output does not use the attribute, so only the target's key could bring it into a plan.
    paths.push(await p.json("build", `${A}[data]`, "--show-json-output", "-c", "server.token=hunter2hunter2", options));
    await p.bk("kill", options);
  }
  assert.deepEqual(paths[0], paths[1]);
  const stored = readdirSync(cache, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1"))
    .join();
  assert.ok(stored.includes('"ruleName"'));
  assert.ok(!stored.includes("hunter2hunter2"));
});
