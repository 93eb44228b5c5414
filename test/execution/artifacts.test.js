// Copies, symlinks, projections, content-based paths, transitive sets and dynamic outputs, as commands see them.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { commandsRunBy, shellProject, shellTargets } from "./fixture.js";

const LAYOUTS = `
def _cat(ctx, name, inputs):
    out = ctx.actions.declare_output(name)
    ctx.actions.run(["sh", "-c", 'cat "$@" > "$0"', out.as_output(), inputs], category = "cat", identifier = name)
    return [DefaultInfo(default_output = out)]

def _linked(ctx):
    written = ctx.actions.write("written", "written ", has_content_based_path = True)
    links = ctx.actions.symlinked_dir("links", {"deep/written": written, "source": ctx.attrs.src})
    copy = ctx.actions.copied_dir("copy", {"moved/links": links, "plain": ctx.attrs.src})
    return _cat(ctx, "out", [copy.project(path) for path in ["moved/links/deep/written", "moved/links/source", "plain"]])

def _part(ctx):
    return _cat(ctx, "out", ctx.actions.copy_dir("copy", ctx.attrs.src).project("used"))

Files = transitive_set(args_projections = {"paths": lambda file: file})

def _chain(ctx):
    files = ctx.actions.tset(Files, value = ctx.attrs.src)
    for index in range(3000):
        files = ctx.actions.tset(Files, value = ctx.actions.write(str(index), ""), children = [files]) if index % 100 == 0 else ctx.actions.tset(Files, children = [files])
    return _cat(ctx, "out", files.project_as_args("paths"))

def _dynamic(ctx):
    out = ctx.actions.declare_output("out")
    upper = ctx.actions.declare_output("upper")
    ctx.actions.run(["sh", "-c", 'tr a-z A-Z < "$0" > "$1"', ctx.attrs.src, upper.as_output()], category = "upper")
    def bind(ctx, artifacts, outputs):
        ctx.actions.write(outputs[out], artifacts[upper].read_string() + "!")
    ctx.actions.dynamic_output(dynamic = [upper], inputs = [], outputs = [out.as_output()], f = bind)
    return [DefaultInfo(default_output = out)]

def _shifting(ctx):
    text = ctx.attrs.text
    if text == "second":
        ctx.actions.write("before", "")
    return [DefaultInfo(default_output = ctx.actions.write("out", text))]

_SOURCE = {"src": attrs.source(allow_directory = True)}
linked = rule(impl = _linked, attrs = _SOURCE)
part = rule(impl = _part, attrs = _SOURCE)
chain = rule(impl = _chain, attrs = _SOURCE)
dynamic = rule(impl = _dynamic, attrs = _SOURCE)
shifting = rule(impl = _shifting, attrs = {"text": attrs.string()})
`;

const project = shellProject(
  {},
  {
    "layouts.bzl": LAYOUTS,
    BUCK: `load(":layouts.bzl", "chain", "dynamic", "linked", "part", "shifting")
linked(name = "linked", src = "text")
part(name = "part", src = "folder")
chain(name = "chain", src = "text")
dynamic(name = "dynamic", src = "text")
shifting(name = "shifting", text = read_config("test", "text", "first"))
`,
    text: "one",
    "folder/used": "used",
    "folder/unused": "unused",
    "hashed/BUCK": shellTargets({
      made: { hashed: true, script: 'tr -d " " <"$2" >"$1"', srcs: ["text"] },
      link: { script: 'ln -s "$(dirname "$1" | sed "s,[^/]*,..,g")/$2" "$1"', deps: [":made"] },
      user: { deps: [":link"] },
    }),
    "hashed/text": "a",
  },
);
const built = async (...args) => project.read(await project.output(...args));

test("an edit reaches commands through symlinks, transitive sets and dynamic outputs", async () => {
  for (const text of ["one", "two"]) {
    project.write({ text });
    assert.equal(await built("//:linked"), `written ${text}${text}`);
    assert.equal(await built("//:chain"), text);
    assert.equal(await built("//:dynamic"), `${text.toUpperCase()}!`);
  }
});

test("a command that reads part of a directory ignores the rest", async () => {
  assert.equal(await built("//:part"), "used");
  project.write({ "folder/unused": "edited" });
  assert.deepEqual(await commandsRunBy(project, "//:part"), []);
  project.write({ "folder/used": "edited" });
  assert.equal(await built("//:part"), "edited");
});

test("a content-based path follows the content", async () => {
  const paths = [];
  for (const text of ["a", "a ", "b"]) {
    project.write({ "hashed/text": text });
    paths.push(fs.realpathSync(await project.output("//hashed:made")));
    assert.equal(project.read(paths.at(-1)), text.trim());
  }
  assert.match(paths[0], /__made__\/[0-9a-f]{16}\/out$/);
  assert.deepEqual([paths[1] === paths[0], paths[2] === paths[0]], [true, false]);
});

test("a symlink that a command made brings its target along from the cache", async () => {
  await project.bk("build", "//hashed:link");
  project.remove("buck-out/v2/art");
  assert.equal(await built("//hashed:user"), "b");
  assert.deepEqual((await project.ran()).commands, ["root//hashed:user sh"]);
});

test("a path that passes from one action to another and back holds the right content", async () => {
  for (const text of ["first", "second", "first"])
    assert.equal(await built("//:shifting", "-c", `test.text=${text}`), text);
});
