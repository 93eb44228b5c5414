// Stored plans travel through the remote cache.

import assert from "node:assert/strict";
import { test } from "node:test";
import { step, stepProject } from "../support/remote.js";
import { startServer } from "./support/server.js";

const server = await startServer();
const CACHE = ["--remote-cache", server.url];

/** A machine with an empty disk. */
function runner(word, files = {}) {
  const targets = step("top", `cat "$1" > "$0"; echo ${word} >> "$0"`, { srcs: ["//lib:lib"] });
  const lib = step("lib", 'cat "$1" > "$0"', { srcs: ["lib.txt"], visibility: ["PUBLIC"] });
  return stepProject(targets, { "lib/BUCK": `load("//:steps.bzl", "step")\n${lib}`, "lib/lib.txt": "one\n", ...files });
}

async function build(project, ...flags) {
  const text = project.read(await project.output("//:top", ...flags));
  return [text, (await project.ran()).analyses.length];
}

test("a runner with an empty disk analyses nothing, and keeps the plans", async () => {
  assert.deepEqual(await build(runner("shared"), ...CACHE), ["one\nshared\n", 2]);
  const second = runner("shared", { "lib/lib.txt": "two\n" });
  assert.deepEqual(await build(second, ...CACHE), ["two\nshared\n", 0]);
  await second.bk("clean");
  assert.deepEqual(await build(second), ["two\nshared\n", 0]);
  assert.deepEqual(await build(runner("shared"), ...CACHE, "--no-remote-cache"), ["one\nshared\n", 2]);
});

test("a runner that only reads sends no plan, and one that has them already sends them later", async () => {
  const first = runner("late");
  assert.deepEqual(await build(first, ...CACHE, "--remote-cache-read-only"), ["one\nlate\n", 2]);
  assert.deepEqual(await build(runner("late"), ...CACHE, "--remote-cache-read-only"), ["one\nlate\n", 2]);
  await first.bk("kill");
  assert.deepEqual(await build(first, ...CACHE), ["one\nlate\n", 0]);
  assert.deepEqual(await build(runner("late"), ...CACHE), ["one\nlate\n", 0]);
});
