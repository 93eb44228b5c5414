// Source trees that cannot be read as they are. One daemon reports each, and carries on once it is put right.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const project = createProject({
  "defs.bzl": `
def impl(ctx):
    return [DefaultInfo(ctx.actions.copied_dir("out", {src.short_path: src for src in ctx.attrs.srcs}))]
copy = rule(impl = impl, attrs = {"srcs": attrs.list(attrs.source(allow_directory = True))})
`,
  "app/BUCK": `load("//:defs.bzl", "copy")
copy(name = "directory", srcs = ["data"])
copy(name = "glob", srcs = glob(["src/**"]))
`,
  "app/data/file": "",
  "app/src/file": "",
});

test("a tree past the system's limit on paths is not silently cut off", async () => {
  const name = "d".repeat(200);
  const deepen = `for (let i = 0; i < 25; i++) { fs.mkdirSync("${name}"); process.chdir("${name}"); }`;
  await project.bk("build", "//...");
  for (const directory of ["app/data", "app/src", "."]) {
    execFileSync(process.execPath, ["-e", deepen], { cwd: project.path(directory) });
    const { exitCode, stderr } = await project.run("targets", directory === "." ? "//..." : "//app:");
    execFileSync("rm", ["-r", project.path(directory, name)]);
    assert.match(stderr, /cannot read .*ddd…: its absolute path is too long/);
    assert.notEqual(exitCode, 0);
  }
  await project.bk("build", "//...");
});

test("an input that lies too deep is refused", {
  skip: process.platform !== "linux" && "no path is so long",
}, async () => {
  project.write({ [`app/src/${"d/".repeat(1030)}file`]: "" });
  const { stderr } = await project.run("build", "//app:glob");
  execFileSync("rm", ["-r", project.path("app/src/d")]);
  assert.match(stderr, /the source app\/src\/d\/.*… is more than 1024 levels deep/);
  await project.bk("build", "//app:glob");
});

test("broken symlinks are named with their cause", async () => {
  project.write({ "app/src/loop": { symlink: "loop" }, "other/BUCK": { symlink: "gone" } });
  const { stderr } = await project.fails("build", "--keep-going", "//...");
  assert.match(stderr, /`app\/src\/loop` does not exist: it is a symlink to `loop`, which leads to a loop/);
  assert.match(stderr, /cannot load `root\/\/other\/BUCK`: it is a symlink to `gone`, which is not a file/);
  project.write({ "app/src/loop": null, other: null });
  await project.bk("build", "//...");
});

test("symlinks that double the tree at each level are refused", async () => {
  for (let level = 0; level < 12; level++) {
    for (const name of "ab") project.write({ [`app/data/web/${level}/${name}`]: { symlink: `../${level + 1}` } });
  }
  const { stderr } = await project.fails("build", "//app:directory");
  assert.match(stderr, /lead to `app\/data\/web\/\d+` in more than 1000 ways/);
  project.remove("app/data/web");
  await project.bk("build", "//app:directory");
});
