// Dep files, and commands that build on their previous outputs.

import assert from "node:assert/strict";
import { test } from "node:test";
import { commandsRunBy, shellProject } from "./fixture.js";

// The source names the header that it includes.
const COMPILE = `
def _compile(ctx):
    tag = ctx.actions.artifact_tag()
    hashed = ctx.attrs.hashed
    headers = {file.basename: ctx.actions.copy_file(file.basename, file, has_content_based_path = hashed) for file in ctx.attrs.headers}
    tree = ctx.actions.symlinked_dir("include", headers, has_content_based_path = hashed)
    out = ctx.actions.declare_output("out")
    used = ctx.actions.declare_output("used")
    script = 'header=$1/$(cat "$0"); cat "$header" > "$2"; printf "%s\\\\r\\\\n" "$0" "./$header" /usr/include/stdio.h > "$3"'
    arguments = [ctx.attrs.src, tag.tag_artifacts(tree), out.as_output(), tag.tag_artifacts(used.as_output())]
    ctx.actions.run(["sh", "-c", script] + arguments, category = "compile", dep_files = {"headers": tag})
    return [DefaultInfo(default_output = out)]

compile = rule(impl = _compile, attrs = {"src": attrs.source(), "headers": attrs.list(attrs.source()), "hashed": attrs.bool()})

def _stray(ctx):
    tag = ctx.actions.artifact_tag()
    out, used = ctx.actions.declare_output("out"), ctx.actions.declare_output("used")
    script = 'cat near.h far.h > "$0"; echo "out: near.h $PWD/far.h" > "$1"'
    ctx.actions.run(["sh", "-c", script, out.as_output(), tag.tag_artifacts(used.as_output())], category = "stray", dep_files = {"headers": tag})
    return [DefaultInfo(default_output = out)]

stray = rule(impl = _stray, attrs = {})
`;

const project = shellProject(
  {
    journal: { script: 'cat "$2" >>"$1"; ! grep -q bad "$2"', srcs: ["entry"], options: { no_outputs_cleanup: true } },
    listed: {
      script: 'cp "$INPUTS" "$1"',
      srcs: ["abc"],
      options: { metadata_env_var: "INPUTS", metadata_path: "inputs.json" },
    },
  },
  {
    "compile.bzl": COMPILE,
    "cc/BUCK": `load("//:compile.bzl", "compile")
[compile(name = name, src = "main.c", headers = glob(["*.h"]), hashed = name == "hashed") for name in ["hashed", "plain"]]`,
    "cc/main.c": "a.h",
    "cc/a.h": "a",
    "cc/b.h": "b",
    abc: "abc",
  },
);

async function compileAfter(files, expected, ran) {
  project.write(files);
  assert.deepEqual(await commandsRunBy(project, "//cc:"), ran ? ["hashed", "plain"] : []);
  const { stdout } = await project.bk("build", "//cc:", "--show-full-simple-output");
  assert.deepEqual(
    stdout
      .trim()
      .split("\n")
      .map((path) => project.read(path)),
    [expected, expected],
  );
}

test("audit dep-files lists the untagged inputs, and the tagged ones that were used", async () => {
  await compileAfter({}, "a", true);
  const { stdout } = await project.bk("audit", "dep-files", "//cc:plain", "compile");
  const lines = stdout.replace(/buck-out.*__plain__/g, "OUT").split("\n");
  assert.deepEqual(lines, ["untagged\tcc/main.c", "headers\tOUT/a.h", "headers\tOUT/include/a.h", ""]);
  const misspelt = await project.fails("audit", "dep-files", "//cc:plain", "compiel");
  assert.match(misspelt.stderr, /no command `compiel`.*did you mean `?compile/s);
});

test("editing an unused header runs nothing, after a restart too", async () => {
  project.write({ "cc/b.h": "b1" });
  await project.bk("build", "//cc:plain");
  assert.match((await project.bk("log", "what-ran")).stdout, /^build\troot\/\/cc:plain .*\(compile\)\tdep_file\t\n$/);
  await compileAfter({ "cc/b.h": "b2" }, "a", false);
  await project.bk("kill");
  await compileAfter({ "cc/b.h": "b3" }, "a", false);
});

test("a used header, an untagged input and a new header each run the command", async () => {
  await compileAfter({ "cc/a.h": "a2" }, "a2", true);
  await compileAfter({ "cc/main.c": "b.h" }, "b3", true);
  await compileAfter({ "cc/c.h": "c" }, "b3", true);
});

test("an undeclared file of the project is followed, by a relative or an absolute path", async () => {
  project.write({ "stray/BUCK": 'load("//:compile.bzl", "stray")\nstray(name = "t")' });
  for (const [near, far] of ["11", "21", "22"]) {
    project.write({ "near.h": near, "far.h": far });
    assert.equal(project.read(await project.output("//stray:t")), near + far);
  }
});

test("an incremental command starts from its last good outputs", async () => {
  const append = async (entry) => {
    project.write({ entry });
    return project.read(await project.output("//:journal"));
  };
  assert.deepEqual([await append("1"), await append("2")], ["1", "12"]);
  project.write({ entry: "bad" });
  await project.fails("build", "//:journal");
  assert.equal(await append("3"), "123");
  await project.bk("clean");
  assert.equal(await append("4"), "4");
});

test("the metadata file lists each input with its digest", async () => {
  const digest = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad:3";
  const metadata = JSON.parse(project.read(await project.output("//:listed")));
  assert.deepEqual(metadata, { version: 1, digests: [{ path: "abc", digest }] });
});
