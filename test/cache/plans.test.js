// A new daemon takes its plans from the cache, and analyses only what a change to a build file can affect.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const RULES = `
print("loading the rules")

Lines = transitive_set(args_projections = {"files": lambda file: file})
LinesInfo = provider(fields = ["lines"])

def _join(ctx):
    print("analysing", ctx.label.name)
    out = ctx.actions.declare_output("out", has_content_based_path = True)
    below = ctx.actions.tset(Lines, children = [dep[LinesInfo].lines for dep in ctx.attrs.deps])
    script = 'out=$1; word=$2; shift 2; { cat "$@" /dev/null; printf %s "$word"; } > "$out"'
    command = ["sh", "-c", script, "sh", out.as_output(), ctx.attrs.word, below.project_as_args("files"), ctx.attrs.srcs]
    ctx.actions.run(command, category = "join")
    check = ctx.actions.write("check.sh", 'test -s "$1"')
    return [
        DefaultInfo(out),
        LinesInfo(lines = ctx.actions.tset(Lines, value = out)),
        RunInfo(["cat", out]),
        ExternalRunnerTestInfo(type = "custom", command = ["sh", check, out]),
    ]

join = rule(impl = _join, attrs = {
    "deps": attrs.list(attrs.dep(), default = []),
    "srcs": attrs.list(attrs.source(), default = []),
    "word": attrs.string(default = ""),
})

def _platform(ctx):
    return [DefaultInfo(), PlatformInfo(label = str(ctx.label.raw_target()), configuration = ConfigurationInfo(constraints = {}, values = {}))]

platform = rule(impl = _platform, attrs = {}, is_configuration_rule = True)
`;
const buildFile = (...calls) => `load("//:rules.bzl", "join", "platform")\n${calls.join("\n")}\n`;
const FILES = {
  "rules.bzl": RULES,
  BUCK: buildFile('join(name = "top", srcs = ["top.txt"])', 'platform(name = "one")', 'platform(name = "two")'),
  "top.txt": "top",
  "lib/BUCK": buildFile('join(name = "lib", srcs = glob(["*.txt"]), visibility = ["PUBLIC"])'),
  "lib/1.txt": "one ",
  "app/BUCK": buildFile('join(name = "app", deps = ["//lib:lib"], word = read_config("app", "word", "plain"))'),
};
const p = createProject(FILES);
const printsIn = ({ stderr }) => (stderr.match(/loading the rules|analysing \w+/g) ?? []).sort();

/** Runs a command in a new daemon. */
async function afterRestart(project, ...args) {
  await project.bk("kill");
  const result = await project.bk(...args);
  return { ...result, ...(await project.ran()) };
}

test("after a build, a new daemon builds, tests and runs with no loading or analysis, and prints the same", async () => {
  const first = await p.bk("build", "//...");
  p.write({ "lib/1.txt": "two ", "report.json": "no build file looks at this", "lib/notes.md": "" });
  const second = await afterRestart(p, "build", "//...", "--build-report", "report.json");
  assert.deepEqual([second.analyses, second.loads, second.modules], [[], [], []]);
  assert.deepEqual(second.commands, ["root//app:app join", "root//lib:lib join"]);
  assert.deepEqual(printsIn(second), printsIn(first));
  assert.match((await p.bk("log", "why", "//app:app")).stdout, /lib\/1\.txt/);

  for (const args of [
    ["run", "//app:app"],
    ["test", "//..."],
  ]) {
    const { stdout, stderr } = await p.bk(...args);
    assert.deepEqual([(await p.ran()).analyses, printsIn({ stderr })], [[], []]);
    if (args[0] === "run") assert.equal(stdout, "two plain");
  }
  p.write({ "unrelated.txt": "" });
  assert.deepEqual(printsIn(await p.bk("audit", "providers", "//app:app")), [], "it has been printed once");
});

test("another checkout analyses nothing, and no plan names the first", async () => {
  const other = createProject({ ...FILES, "lib/1.txt": "other " }, { cacheDir: p.cacheDir, name: "deeper/down" });
  assert.equal(other.read(await other.output("//app:app")), "other plain");
  assert.deepEqual((await other.ran()).analyses, []);
  await other.bk("build", "//app:app", "-c", "bk.store_plans=false");
  assert.deepEqual((await other.ran()).analyses, ["root//app:app", "root//lib:lib"]);
  await other.bk("kill");
});

test("a change to a build file, a glob or the config analyses what it can affect", async () => {
  p.edit("app/BUCK", '"plain"', '"edited"');
  const edited = await afterRestart(p, "build", "//...");
  assert.deepEqual(edited.analyses, ["root//app:app", "root//lib:lib"]);
  assert.deepEqual(printsIn(edited), ["analysing app", "analysing lib", "analysing top", "loading the rules"]);

  p.write({ "lib/2.txt": "more " });
  const globbed = await afterRestart(p, "run", "//app:app", "-c", "app.word=given");
  assert.deepEqual([globbed.stdout, globbed.analyses], ["two more given", ["root//app:app", "root//lib:lib"]]);
});

test("`why` blames the build file when an earlier plan comes back", async () => {
  p.write({ "lib/2.txt": null });
  await p.bk("build", "//...");
  p.edit("app/BUCK", '"edited"', '"plain"');
  p.write({ "lib/1.txt": "three " });
  assert.deepEqual((await afterRestart(p, "build", "//...")).analyses, []);
  assert.match((await p.bk("log", "why", "//app:app")).stdout, /app\/BUCK/);
});

test("in a warm daemon, an analysis with equal actions reaches no action, and its plan is stored again", async () => {
  for (const comment of ["# first\n", "# second\n"]) {
    p.write({ "rules.bzl": comment + p.read("rules.bzl") });
    await p.bk("build", "//...");
    const { analyses, actions, cached } = await p.ran();
    assert.deepEqual([analyses.length, actions, cached], [5, [], []]);
  }
  p.write({ "lib/BUCK": `# No target changes.\n${p.read("lib/BUCK")}` });
  await p.bk("build", "//...");
  assert.deepEqual((await afterRestart(p, "build", "//...")).analyses, []);
});

test("configurations are stored side by side", async () => {
  const variants = [
    ["--target-platforms", "//:one"],
    ["--target-platforms", "//:two"],
    ["-c", "app.word=side"],
  ];
  for (const variant of variants) await p.bk("build", "//app:", ...variant);
  await p.bk("clean");
  for (const variant of [...variants, []]) {
    const { stdout } = await p.bk("run", "//app:app", ...variant);
    assert.deepEqual([stdout, (await p.ran()).analyses], [variant[0] === "-c" ? "three side" : "three plain", []]);
  }
});

test("a plan that holds a secret is not stored, and the others are", async () => {
  const args = ["run", "//app:app", "-c", "app.word=very-secret-word", { env: { API_TOKEN: "very-secret-word" } }];
  await p.bk(...args);
  const again = await afterRestart(p, ...args);
  assert.deepEqual([again.stdout, again.analyses], ["three very-secret-word", ["root//app:app", "root//lib:lib"]]);
});

test("a damaged bundle is a miss, and `receipt_threshold` is still accepted", async () => {
  const names = Array.from({ length: 300 }, (_, index) => `t${index}`);
  const large = createProject({
    ".buckconfig": "[cells]\nroot = .\n[bk]\nreceipt_threshold = 1\n",
    "rules.bzl": 'note = rule(impl = lambda ctx: [DefaultInfo(ctx.actions.write("out", ctx.label.name))], attrs = {})',
    BUCK: `load(":rules.bzl", "note")\n[note(name = name) for name in ${JSON.stringify(names)}]`,
  });
  assert.doesNotMatch((await large.bk("build", "//...")).stderr, /warning/);
  const blobs = `${large.cacheDir}/store-v1/blobs`;
  const [bundle, ...others] = fs.readdirSync(blobs, { recursive: true }).filter((name) => name.includes("/"));
  const text = fs.readFileSync(`${blobs}/${bundle}`, "utf8");
  assert.deepEqual([others, text.includes(large.root)], [[], false]);
  fs.writeFileSync(`${blobs}/${bundle}`, text.replaceAll('"t17"', '"t71"'));
  const { analyses, stdout } = await afterRestart(large, "build", "//:t17", "--show-full-simple-output");
  assert.deepEqual([analyses, large.read(stdout.trim())], [["root//:t17"], "t17"]);
});

test("another prelude gets no plan of the first, and a copy of the same one does", async () => {
  const prelude = (word) => ({
    "prelude.bzl": `note = rule(impl = lambda ctx: [DefaultInfo(ctx.actions.write("out", "${word}"))], attrs = {})`,
  });
  const project = createProject({
    ".buckconfig":
      "[cells]\nroot = .\nprelude = prelude\n[external_cells]\nprelude = bundled\n[parser]\ntarget_platform_detector_spec =\n[build]\nexecution_platforms =\n",
    BUCK: 'note(name = "note")',
  });
  for (const [word, analyses] of [
    ["old", 1],
    ["new", 1],
    ["old", 0],
  ]) {
    const env = { BK_BUNDLED_CELLS: `prelude=${createProject(prelude(word)).root}` };
    const result = await afterRestart(project, "build", "//:note", "--show-full-simple-output", { env });
    assert.deepEqual([project.read(result.stdout.trim()), result.analyses.length], [word, analyses]);
  }
});

const DEFERRED_RULES = `
Text = provider(fields = ["text", "file"])

def _read(actions, src, out):
    actions.write(out, src.read_string())
    return []

def _pass_on(actions, src, file, out):
    actions.write(out, "")
    return [Text(text = src.read_string(), file = file)]

def _use(actions, value, out):
    given = value.providers[Text]
    actions.run(["sh", "-c", '{ cat "$1"; printf " %s" "$2"; } > "$0"', out, given.file, given.text], category = "use")
    return []

OUT = {"out": dynattrs.output()}
read = dynamic_actions(impl = _read, attrs = OUT | {"src": dynattrs.artifact_value()})
pass_on = dynamic_actions(impl = _pass_on, attrs = OUT | {"src": dynattrs.artifact_value(), "file": dynattrs.value(Artifact)})
use = dynamic_actions(impl = _use, attrs = OUT | {"value": dynattrs.dynamic_value()})

def _reading(ctx, src):
    out = ctx.actions.declare_output("read")
    ctx.actions.dynamic_output_new(read(src = src, out = out.as_output()))
    return [DefaultInfo(out)]

shared = anon_rule(impl = lambda ctx: _reading(ctx, ctx.attrs.src), attrs = {"src": attrs.source()}, artifact_promise_mappings = {})

def _relay(ctx):
    first, second = ctx.actions.declare_output("first"), ctx.actions.declare_output("second")

    def then(providers):
        file = providers[DefaultInfo].default_outputs[0]
        value = ctx.actions.dynamic_output_new(pass_on(src = file, file = file, out = first.as_output()))
        ctx.actions.dynamic_output_new(use(value = value, out = second.as_output()))
        return [DefaultInfo(second)]

    return ctx.actions.anon_target(shared, {"src": ctx.attrs.src}).promise.map(then)

def _linked(ctx):
    link = ctx.actions.declare_output("link")
    ctx.actions.run(["ln", "-s", ctx.attrs.to, link.as_output()], category = "link")
    return _reading(ctx, link)

def _bare_test(ctx):
    return [DefaultInfo(), ExternalRunnerTestInfo(type = "custom", command = ["sh", ctx.actions.write("t.sh", "true")])]

relay = rule(impl = _relay, attrs = {"src": attrs.source()})
linked = rule(impl = _linked, attrs = {"to": attrs.string()})
bare_test = rule(impl = _bare_test, attrs = {})
`;
const deferred = createProject({ "rules.bzl": DEFERRED_RULES, "source.txt": "one", "../outside.txt": "old" });
deferred.write({
  BUCK: `load(":rules.bzl", "bare_test", "linked", "relay")
relay(name = "relay", src = "source.txt")
linked(name = "linked", to = ${JSON.stringify(deferred.path("../outside.txt"))})
bare_test(name = "bare")`,
});

test("what a dynamic action read is checked, though only those reads name an anonymous target, or a link leads outside", async () => {
  const built = async (name) => deferred.read(await deferred.output(`//:${name}`));
  await deferred.bk("build", "//:bare");
  assert.deepEqual([await built("relay"), await built("linked")], ["one one", "old"]);

  await deferred.bk("kill");
  deferred.write({ "source.txt": "two", "../outside.txt": "new" });
  assert.deepEqual([await built("relay"), await built("linked")], ["two two", "new"]);

  assert.deepEqual((await afterRestart(deferred, "test", "//:bare")).analyses, []);
  assert.deepEqual([await built("relay"), (await deferred.ran()).analyses], ["two two", []]);
  deferred.write({ "source.txt": "three" });
  assert.equal(await built("relay"), "three three");
});
