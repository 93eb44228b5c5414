// `bk init`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject, needs } from "../support/project.js";

const EMPTY = { ".buckconfig": null, ".buckroot": null };

test("the new project builds, and is not made twice", async () => {
  const project = createProject(EMPTY);
  await project.bk("init", "my app");
  const inside = { cwd: "my app" };
  await project.bk("build", "//...", "toolchains//...", inside);
  assert.equal((await project.bk("build", "//:hello_world", "--out", "-", inside)).stdout, "Hello, world\n");
  project.remove("my app/BUCK");
  assert.match((await project.fails("init", inside)).stderr, /is a project already/);
  assert.ok(!project.exists("my app/BUCK"));
});

test("files that exist stay as they are, dangling links too", needs("git"), async () => {
  const project = createProject({ ...EMPTY, ".gitignore": "mine\n", BUCK: { symlink: "elsewhere" } });
  assert.match((await project.bk("init", "--git", "--no-prelude")).stderr, /Kept your .gitignore\nKept your BUCK/);
  assert.equal(project.read(".gitignore"), "mine\n");
  assert.deepEqual(
    [".git/HEAD", "elsewhere", "toolchains"].filter((name) => project.exists(name)),
    [".git/HEAD"],
  );
  assert.doesNotMatch(project.read(".buckconfig"), /prelude/);
});

test("nothing is written when a file is in the way", async () => {
  const project = createProject({ ...EMPTY, toolchains: "" });
  assert.match((await project.fails("init")).stderr, /toolchains is not a directory/);
  assert.ok(!project.exists("BUCK"));
});
