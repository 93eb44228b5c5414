import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const FILES = 3000;

const project = createProject({
  "rules.bzl": `
def _impl(ctx):
    tree = ctx.actions.declare_output("tree", dir = True)
    fill = 'mkdir "$0" && for n in $(seq ${FILES}); do echo $n >"$0/$n"; done'
    ctx.actions.run(["sh", "-c", fill, tree.as_output()], category = "fill")
    parts = [tree.project(str(n + 1)) for n in range(${FILES})]
    out = ctx.actions.declare_output("all.txt")
    ctx.actions.run(["sh", "-c", 'cat "$@" >"$0"', out.as_output(), ctx.attrs.src, parts], category = "join")
    return [DefaultInfo(default_output = out)]
joined = rule(impl = _impl, attrs = {"src": attrs.source()})
`,
  BUCK: 'load(":rules.bzl", "joined")\njoined(name = "all", src = "title.txt")\n',
  "title.txt": "first\n",
});

test("thousands of projections into one directory are placed, and placed again after damage", async () => {
  const numbers = Array.from({ length: FILES }, (_, index) => `${index + 1}\n`).join("");
  const output = await project.output("//:all");
  assert.equal(project.read(output), `first\n${numbers}`);
  const part = join(dirname(output), "tree", "2000").slice(project.root.length + 1);
  project.write({ [part]: "damaged\n", "title.txt": "second\n" });
  assert.equal(project.read(await project.output("//:all")), `second\n${numbers}`);
});
