// Damage to an output invalidates its guard; bk's own writes do not.

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { clearOutput } from "../../src/execution/disk/output-paths.ts";
import { capture, OutputRecords, restore, Store } from "../../src/store/index.ts";
import { openProject, WATCHERS } from "../files/support.js";

const FILE = "buck-out/v2/art/a/file";
const DIRECTORY = "buck-out/v2/art/b/directory";

async function setUp(t, watcher, root) {
  const p = await openProject(t, { watcher, root, tree: { "in/deep/x": "x" } });
  const store = new Store(p.path("../cache"));
  t.after(() => store.close());
  const outputs = new OutputRecords(p.graph, p.files, store);
  const contents = {
    [FILE]: await capture(store, p.path("in/deep/x")),
    [DIRECTORY]: await capture(store, p.path("in")),
  };
  /** Returns the paths that had to be written. */
  const materialize = async () => {
    const missing = Object.keys(contents).filter((path) => !outputs.has(path, contents[path]));
    for (const path of missing) {
      outputs.forget(path);
      clearOutput({ root: p.path(""), outDir: "buck-out/v2" }, path);
      await restore(store, contents[path], p.path(path));
      outputs.record(path, contents[path]);
    }
    store.flush();
    return missing;
  };
  return { p, outputs, contents, materialize };
}

const DAMAGES = [
  [[FILE], (p) => p.write({ [FILE]: "edited" })],
  [[FILE], (p) => fs.rmSync(p.path(FILE))],
  [[FILE], (p) => fs.chmodSync(p.path(FILE), 0o755)],
  [[DIRECTORY], (p) => p.write({ [`${DIRECTORY}/deep/x`]: "edited" })],
  [[DIRECTORY], (p) => fs.rmSync(p.path(`${DIRECTORY}/deep/x`))],
  [[DIRECTORY], (p) => p.write({ [`${DIRECTORY}/deep/extra`]: "" })],
  [[FILE, DIRECTORY], (p) => fs.rmSync(p.path("buck-out"), { recursive: true })],
  [[FILE], (p) => p.write({ [FILE]: "edited again" })],
];

for (const watcher of WATCHERS) {
  describe(watcher, () => {
    test("each kind of damage is reported once, and its repair not at all", async (t) => {
      const { p, materialize } = await setUp(t, watcher);
      await materialize();
      for (const [paths, damage] of DAMAGES) {
        assert.deepEqual(await p.sync(), []);
        damage(p);
        assert.deepEqual(
          await p.sync(),
          paths.map((path) => `output ${path}`),
          String(damage),
        );
        assert.deepEqual(await materialize(), paths);
      }
    });
  });
}

test("a new daemon keeps the outputs that are intact, and watches them", async (t) => {
  const first = await setUp(t, "notify");
  await first.materialize();
  first.p.write({ [`${DIRECTORY}/deep/x`]: "edited" });
  const { p, outputs, contents, materialize } = await setUp(t, "notify", first.p.root);
  assert.equal(outputs.has(FILE, contents[DIRECTORY]), false);
  assert.deepEqual(await materialize(), [DIRECTORY]);
  fs.rmSync(p.path(FILE));
  assert.deepEqual(await p.sync(), [`output ${FILE}`]);
});

test("an output that was given up or replaced changes its guard, and one that was written again does not", async (t) => {
  const { p, outputs, contents, materialize } = await setUp(t, "notify");
  const changesGuard = async (replacement) => {
    await materialize();
    outputs.invalidateAbandoned();
    const before = await p.read(outputs.guard(FILE));
    outputs.forget(FILE);
    if (replacement) outputs.record(FILE, replacement);
    outputs.invalidateAbandoned();
    return (await p.read(outputs.guard(FILE))) !== before;
  };
  assert.equal(await changesGuard(undefined), true);
  assert.equal(await changesGuard(contents[FILE]), false);
  assert.equal(await changesGuard({ ...contents[FILE], executable: true }), true);
});

test("a write after settling has a later timestamp than any output", async (t) => {
  const { p, outputs, materialize } = await setUp(t, "notify");
  for (let round = 0; round < 20; round++) {
    fs.rmSync(p.path(FILE), { force: true });
    await materialize();
    await outputs.settle();
    p.write({ [`later${round}`]: "" });
    assert.ok(fs.statSync(p.path(`later${round}`)).ctimeMs > fs.statSync(p.path(FILE)).ctimeMs);
  }
});

test("damage is reported whether it comes before or after the watches are set up in the background", async (t) => {
  const { p, materialize } = await setUp(t, "notify");
  await materialize();
  p.write({ [FILE]: "edited before" });
  p.files.tracker.catchUp();
  await nextTurn();
  p.write({ [`${DIRECTORY}/deep/x`]: "edited after" });
  assert.deepEqual(await p.sync(), [`output ${FILE}`, `output ${DIRECTORY}`]);
});
