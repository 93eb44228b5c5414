// A new daemon skips a build by its receipt only if nothing that the build read has changed.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buildFile, RULES } from "../build/rules.js";
import { createProject } from "../support/project.js";

const CONFIG = "[cells]\nroot = .\n[bk]\nreceipt_threshold = 1\naction_env = FLAVOR\n";
const TOOL_RULE = `
def _impl(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["tool", out.as_output(), ctx.attrs.word], category = "tool", cacheable = ctx.attrs.word != "fresh")
    return [DefaultInfo(out)]

tool = rule(impl = _impl, attrs = {"word": attrs.string()})
`;
const toolPrinting = (text) => ({ executable: `#!/bin/sh\necho "${text} $2 $FLAVOR" > "$1"\n` });

const p = createProject({
  ".buckconfig": CONFIG,
  "rules.bzl": RULES,
  "tool.bzl": TOOL_RULE,
  "a/BUCK": buildFile(`shell(name = "a", srcs = glob(["*.txt"]))`),
  "a/1.txt": "one ",
  "b/BUCK": `load("//:tool.bzl", "tool")\ntool(name = "b", word = read_config("b", "word", "plain"))`,
  "../bin/tool": toolPrinting("old"),
  "../first/other": "",
});
p.env.PATH = `${p.path("../first")}:${p.path("../bin")}:${p.env.PATH}`;
const outputs = await p.json("targets", "//...", "--show-full-json-output");
const readOutputs = () => Object.values(outputs).map(p.read, p).join("| ").trim();

/** Says whether the new daemon got by without analysing anything. */
async function buildAfter(stop, ...args) {
  await p.bk(...stop.split(" "));
  await p.bk("build", "//...", ...args);
  return (await p.ran()).analyses.length === 0;
}

test("after kill and after clean, the outputs are there and nothing is analysed", async () => {
  assert.equal(await buildAfter("kill"), false);
  for (const stop of ["kill", "clean"]) {
    assert.equal(await buildAfter(stop), true);
    assert.equal(readOutputs(), "one | old plain");
  }
});

test("an output that is damaged while no daemon runs, or under a receipt, comes back", async () => {
  await p.bk("kill");
  p.write({ [outputs["root//a:a"].slice(p.root.length)]: "wrong" });
  assert.equal(await buildAfter("kill"), true);
  assert.equal(readOutputs(), "one | old plain");
  p.remove("buck-out");
  await p.bk("build", "//...");
  assert.equal(readOutputs(), "one | old plain");
});

for (const [what, change, expected] of [
  ["a source", { "a/1.txt": "two " }, "two | old plain"],
  ["a globbed directory", { "a/2.txt": "more " }, "two more | old plain"],
  ["the config", { ".buckconfig.local": "[b]\nword = local" }, "two more | old local"],
  ["a program", { "../bin/tool": toolPrinting("new") }, "two more | new local"],
  ["what PATH finds", { "../first/tool": toolPrinting("first") }, "two more | first local"],
]) {
  test(`a change to ${what} is built`, async () => {
    await p.bk("kill");
    p.write(change);
    await p.bk("build", "//...");
    assert.equal(readOutputs(), expected);
  });
}

test("an edit after a receipt was taken is built", async () => {
  assert.equal(await buildAfter("kill"), true);
  p.write({ "a/2.txt": null });
  await p.bk("build", "//...");
  assert.equal(readOutputs(), "two | first local");
});

test("other arguments and variables are built", async () => {
  await buildAfter("kill", "-c", "b.word=argument");
  assert.equal(readOutputs(), "two | first argument");
  await buildAfter("kill", "-c", "b.word=argument", { env: { FLAVOR: "mint" } });
  assert.equal(readOutputs(), "two | first argument mint");
});

test("an action that is not cacheable runs in each daemon", async () => {
  for (let round = 0; round < 2; round++) await buildAfter("kill", "-c", "b.word=fresh");
  assert.deepEqual((await p.ran()).commands, ["root//b:b tool"]);
});

test("--no-cache in another checkout revokes the receipt, and so does emptying the cache", async () => {
  await buildAfter("kill");
  assert.equal(await buildAfter("kill"), true);
  await createProject({ BUCK: "" }, { cacheDir: p.cacheDir }).bk("build", "//...", "--no-cache");
  assert.equal(await buildAfter("kill"), false);
  assert.equal(await buildAfter("clean --cache"), false);
});

test("a build with fewer outputs than the threshold has no receipt", async () => {
  p.edit(".buckconfig", "threshold = 1", "threshold = 3");
  await buildAfter("kill");
  assert.equal(await buildAfter("kill"), false);
});

test("a receipt covers files that only a dep file names, content-based paths, and a watching build", async (context) => {
  const rule = `
def _impl(ctx):
    out = ctx.actions.declare_output("out", has_content_based_path = True)
    listed, tag = ctx.actions.declare_output("deps"), ctx.actions.artifact_tag()
    script = 'cat forgotten.h > "$0"; echo "out: forgotten.h" > "$1"'
    command = ["sh", "-c", script, out.as_output(), tag.tag_artifacts(listed.as_output())]
    ctx.actions.run(command, category = "compile", dep_files = {"h": tag})
    return [DefaultInfo(out)]

compile = rule(impl = _impl, attrs = {})
`;
  p.edit(".buckconfig", "threshold = 3", "threshold = 1");
  p.write({ "c/c.bzl": rule, "c/BUCK": 'load(":c.bzl", "compile")\ncompile(name = "c")', "forgotten.h": "one" });
  const output = await p.output("//c:c");
  await buildAfter("kill");
  assert.deepEqual([await buildAfter("clean"), p.read(output)], [true, "one"]);
  p.write({ "forgotten.h": "two" });
  assert.deepEqual([await buildAfter("kill"), p.read(output)], [false, "two"]);

  await p.bk("kill");
  const watching = p.start("build", "//...", "--watch");
  context.after(() => watching.child.kill());
  await watching.untilStderr(/Watching/);
  assert.deepEqual((await p.ran()).analyses, []);
  p.write({ "forgotten.h": "three" });
  await watching.untilStderr(/Changed: forgotten.h[\s\S]*Watching/);
  assert.equal(p.read(output), "three");
});
