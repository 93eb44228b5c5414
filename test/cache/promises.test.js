// Nothing runs twice: not after a restart, a clean, an edit that is undone, or in a second checkout.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildFile, RULES, targetsThatRan } from "../build/rules.js";
import { createProject } from "../support/project.js";

const FILES = {
  "rules.bzl": RULES,
  "words.txt": "b\na\n",
  "end.txt": "end\n",
  BUCK: buildFile(
    `shell(name = "sorted", srcs = ["words.txt"], script = 'sort -u "$1" > "$out"')`,
    `shell(name = "large", deps = [":sorted"], script = '(seq 50000; cat "$1") > "$out"')`,
    `shell(name = "top", srcs = ["end.txt"], deps = [":large"], script = '(tail -n 2 "$2"; cat "$1") > "$out"')`,
  ),
};
const ALL = [":large", ":sorted", ":top"];
const p = createProject(FILES);

async function assertBuild(project, { ran, text = "a\nb\nend\n", flags = [] }) {
  const output = await project.output("//:top", ...flags);
  assert.equal(project.read(output), text);
  assert.deepEqual(await targetsThatRan(project), ran);
  return output;
}

test("the first build runs everything, and the second nothing", async () => {
  await assertBuild(p, { ran: ALL });
  await assertBuild(p, { ran: [] });
});

test("after bk kill, outputs are neither made nor written again", async () => {
  const before = fs.statSync(await p.output("//:top"));
  await p.bk("kill");
  const after = fs.statSync(await assertBuild(p, { ran: [] }));
  assert.deepEqual([after.ino, after.ctimeMs], [before.ino, before.ctimeMs]);
});

test("after bk clean, outputs come from the cache", async () => {
  const output = await p.output("//:top");
  await p.bk("clean");
  assert.equal(fs.existsSync(output), false);
  await assertBuild(p, { ran: [] });
});

test("an edit that is undone runs nothing", async () => {
  p.write({ "words.txt": "c\nd\n" });
  await assertBuild(p, { ran: ALL, text: "c\nd\nend\n" });
  p.write(FILES);
  await assertBuild(p, { ran: [] });
});

test("an edit that leaves an output as it was stops there", async () => {
  p.write({ "words.txt": "a\nb\na\n" });
  await assertBuild(p, { ran: [":sorted"] });
  p.write(FILES);
});

test("a second checkout runs only what differs", async () => {
  const second = createProject(FILES, { cacheDir: p.cacheDir, name: "another checkout" });
  await assertBuild(second, { ran: [] });
  second.write({ "end.txt": "finis\n" });
  await assertBuild(second, { ran: [":top"], text: "a\nb\nfinis\n" });
});

test("--no-cache runs everything on a warm daemon, for that build alone", async () => {
  await p.bk("build", "//...");
  await p.bk("build", "//...", "--no-cache");
  assert.deepEqual(await targetsThatRan(p), ALL);
  await assertBuild(p, { ran: [] });
});

test("a damaged blob is made again", async () => {
  const blobs = join(p.cacheDir, "store-v1/blobs");
  for (const name of fs.readdirSync(blobs, { recursive: true }).filter((path) => path.includes("/"))) {
    fs.writeFileSync(join(blobs, name), Buffer.alloc(fs.statSync(join(blobs, name)).size));
  }
  p.remove("buck-out");
  p.write({ "end.txt": "again\n" });
  await assertBuild(p, { ran: [":large", ":top"], text: "a\nb\nagain\n" });
  p.write(FILES);
});

test("emptying the cache under another checkout's daemon costs that one only time", async () => {
  await assertBuild(p, { ran: [] });
  await createProject({}, { cacheDir: p.cacheDir }).bk("clean", "--cache");
  p.remove("buck-out");
  await assertBuild(p, { ran: ALL });
});

test("a corrupt database is replaced", async () => {
  await p.bk("kill");
  for (const suffix of ["", "-wal"])
    fs.writeFileSync(join(p.cacheDir, `store-v1/index.sqlite${suffix}`), "garbage".repeat(999));
  await assertBuild(p, { ran: ALL });
  await p.bk("kill");
  await assertBuild(p, { ran: [] });
});
