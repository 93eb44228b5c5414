// When a script runs again, what runs beside it, and how it stops.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { createScriptProject, script } from "./project.js";

const project = createScriptProject();

test("a script is replayed until something that it read changes", async () => {
  const body = `
print("evaluated")
ctx.output.stream(text_of(ctx, "//:a"), ctx.fs.exists("new.txt"), ctx.configured_targets("//:mac"))
say(ctx.output.ensure(ctx.bxl_actions().actions.write("out", text_of(ctx, "//:a"))))`;
  const name = script(project, body);
  const expect = async (text, exists, evaluated) => {
    const { stdout, stderr } = await project.bk("bxl", name);
    const [first, path] = stdout.split("\n");
    assert.deepEqual(
      [first, project.read(path), stderr.includes("evaluated")],
      [`${text} ${exists} None`, text, evaluated],
    );
    assert.match(stderr, /Skipped 1 incompatible/);
  };
  await expect("zebra", "False", true);
  project.write({ "a.txt": "unread", "other/BUCK": "" });
  project.remove("buck-out/v2/art-bxl");
  await expect("zebra", "False", false);
  project.edit("BUCK", "zebra", "horse");
  await expect("horse", "False", true);
  project.write({ "new.txt": "" });
  await expect("horse", "True", true);
});

test("joined builds run together", async () => {
  // Neither end of a pipe opens until the other does.
  execFileSync("mkfifo", [join(project.home, "pipe")]);
  project.write({
    "pair/BUCK": `load("//:rules.bzl", "shell")
shell(name = "writer", script = "echo hello > ${project.home}/pipe; touch $0")
shell(name = "reader", script = "cat ${project.home}/pipe > $0")`,
  });
  const body = `
outputs = [result.providers()[DefaultInfo].default_outputs[0] for result in ctx.analysis(ctx.configured_targets("//pair:")).values()]
reader, _ = ctx.lazy.join(*map(ctx.lazy.build_artifact, outputs)).resolve()
say(ctx.output.ensure(reader))`;
  const { stdout } = await project.bk("bxl", script(project, body), "-j", "2");
  assert.equal(project.read(stdout.trim()), "hello\n");
});

test("a busy script lets other commands run, and stops when it is interrupted", async () => {
  const name = script(
    project,
    'print("looping")\nfor _ in range(2000000000):\n    for _ in range(2000000000):\n        pass',
  );
  const busy = project.start("bxl", name);
  await busy.untilStderr(/looping/);
  assert.equal((await project.bk("uquery", "//:a")).stdout, "root//:a\n");
  busy.child.kill("SIGINT");
  assert.notEqual((await busy.finished).exitCode, 0);
  // This has to wait until nothing reads the old version of the graph.
  project.edit("BUCK", '"broken"', '"renamed"');
  await project.bk("uquery", "//:renamed");
});
