// One suite for all three watchers: a read sees every write that finished before it, and nothing else is invalidated.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { describe, test } from "node:test";
import fc from "fast-check";
import { digestOf } from "../../src/files/digest.ts";
import { NotifyWatcher } from "../../src/files/watchers/notify.ts";
import { watcherName } from "../../src/files/watchers/watcher.ts";
import { openProject, WATCHERS } from "./support.js";

const NOBODY = 65534;
const onLinux = { skip: process.platform !== "linux" && "other systems refuse names that are not UTF-8" };

for (const watcher of WATCHERS) {
  describe(watcher, () => {
    test("sees an edit made just before, of the same size and with the old mtime", async (t) => {
      const p = await openProject(t, { watcher, tree: { "a/x": "0" } });
      for (let round = 1; round < 30; round++) {
        p.write({ "a/x": String(round % 10) });
        fs.utimesSync(p.path("a/x"), 1000, 1000);
        assert.equal(await p.text("a/x"), String(round % 10));
      }
    });

    test("invalidates only what changed", async (t) => {
      const isIgnored = (path) => path.endsWith(".swp");
      const p = await openProject(t, { watcher, isIgnored, tree: { "a/x": "x", "a/y": "y" } });
      await p.content("");
      p.write({ "a/x": "x", "a/x.swp": "", "buck-out/v2/log": "" });
      fs.utimesSync(p.path("a/y"), 1000, 1000);
      assert.deepEqual(await p.sync(), []);
      p.write({ "a/y": "z" });
      assert.deepEqual(await p.sync(), ["content a/y"]);
      p.write({ "a/new": "" });
      assert.deepEqual(await p.sync(), ["listing a"]);
    });

    test("sees the executable bit", async (t) => {
      const p = await openProject(t, { watcher, tree: { tool: "" } });
      assert.equal((await p.content("tool")).executable, false);
      fs.chmodSync(p.path("tool"), 0o755);
      assert.equal((await p.content("tool")).executable, true);
    });

    test("sees a file appear below directories that did not exist", async (t) => {
      const p = await openProject(t, { watcher });
      assert.equal(await p.text("a/b/c/x"), undefined);
      p.write({ "a/b/c/x": "1" });
      assert.equal(await p.text("a/b/c/x"), "1");
      p.write({ "a/b/c/x": "2" });
      assert.equal(await p.text("a/b/c/x"), "2");
    });

    test("follows the path, not the directory, through renames and deletions", async (t) => {
      const p = await openProject(t, { watcher, tree: { "a/b/x": "first", "other/b/x": "second" } });
      await p.text("a/b/x");
      fs.renameSync(p.path("a"), p.path("away"));
      fs.renameSync(p.path("away"), p.path("a"));
      assert.deepEqual(await p.sync(), []);
      fs.renameSync(p.path("a"), p.path("away"));
      fs.renameSync(p.path("other"), p.path("a"));
      assert.equal(await p.text("a/b/x"), "second");
      fs.rmSync(p.path("a"), { recursive: true });
      p.write({ "a/b/x": "second" });
      assert.deepEqual(await p.sync(), []);
      p.write({ "a/b/x": "third" });
      assert.equal(await p.text("a/b/x"), "third");
    });

    test("follows a project that is replaced as a whole", async (t) => {
      const p = await openProject(t, { watcher, tree: { "a/x": "old" } });
      await p.text("a/x");
      fs.renameSync(p.root, `${p.root}.old`);
      p.write({ "a/x": "new" });
      assert.equal(await p.text("a/x"), "new");
      p.write({ "a/x": "newer" });
      assert.equal(await p.text("a/x"), "newer");
    });

    test("sees through chains of symlinks that leave the project", async (t) => {
      const tree = { "../one/x": "1", "../two/x": "2" };
      const p = await openProject(t, { watcher, tree });
      fs.symlinkSync("one", p.path("../hop"));
      fs.symlinkSync("../hop", p.path("directory"));
      fs.symlinkSync("../hop/x", p.path("file"));
      const both = async () => [await p.text("directory/x"), await p.text("file")];
      assert.deepEqual(await both(), ["1", "1"]);
      p.write({ "../one/x": "edited" });
      assert.deepEqual(await both(), ["edited", "edited"]);
      fs.unlinkSync(p.path("../hop"));
      assert.deepEqual(await both(), [undefined, undefined]);
      fs.symlinkSync("two", p.path("../hop"));
      assert.deepEqual(await both(), ["2", "2"]);
    });

    test("keeps seeing a file that became a symlink to equal text", async (t) => {
      const p = await openProject(t, { watcher, tree: { x: "same", "../y": "same" } });
      await p.text("x");
      fs.unlinkSync(p.path("x"));
      fs.symlinkSync("../y", p.path("x"));
      assert.deepEqual(await p.sync(), []);
      p.write({ "../y": "other" });
      assert.equal(await p.text("x"), "other");
    });

    test("sees a write through another hard link", async (t) => {
      const p = await openProject(t, { watcher, tree: { "../y": "1" } });
      fs.linkSync(p.path("../y"), p.path("x"));
      await p.text("x");
      p.write({ "../y": "2" });
      assert.equal(await p.text("x"), "2");
    });

    test("sees a file that is read although it is ignored", async (t) => {
      const p = await openProject(t, { watcher, tree: { "skip/x": "1" }, isIgnored: (path) => path === "skip" });
      await p.text("skip/x");
      p.write({ "skip/x": "2" });
      assert.equal(await p.text("skip/x"), "2");
    });

    test("sees an edit that a full event queue dropped", async (t) => {
      const p = await openProject(t, { watcher, tree: { a: "", b: "", x: "1" } });
      await p.text("x");
      // Equal events in a row are merged, so two files take turns.
      for (let index = 0; index < 20_000; index++) fs.utimesSync(p.path(index % 2 ? "a" : "b"), index, index);
      p.write({ x: "2" });
      assert.equal(await p.text("x"), "2");
      p.write({ x: "3" });
      assert.equal(await p.text("x"), "3");
    });

    test("works when no cookie can be written", async (t) => {
      const p = await openProject(t, { watcher, tree: { x: "1" } });
      await p.text("x");
      fs.rmSync(p.path("buck-out"), { recursive: true });
      p.write({ "buck-out": "in the way", x: "2" });
      assert.equal(await p.text("x"), "2");
    });

    test("a name that is not UTF-8 stops only what needs it", onLinux, async (t) => {
      const p = await openProject(t, { watcher, tree: { "a/x": "1" } });
      await p.content("a");
      const stray = Buffer.concat([Buffer.from(p.path("a/caf")), Buffer.from([0xe9])]);
      fs.writeFileSync(stray, "");
      assert.equal(await p.text("a/x"), "1");
      await assert.rejects(p.content("a"), /the name of `a\/caf\ufffd` is not valid UTF-8/);
      fs.unlinkSync(stray);
      assert.equal((await p.content("a")).entries.length, 1);
    });

    test("an unreadable tree is an error until it is put right", async (t) => {
      const p = await openProject(t, { watcher, tree: { "a/b/x": "1" } });
      await withoutPrivileges(p, async () => {
        const readable = await p.content("a");
        for (const [path, mode] of [
          ["a/b", 0],
          ["a/b", 0o444],
          ["a/b/x", 0],
        ]) {
          const before = fs.statSync(p.path(path)).mode;
          fs.chmodSync(p.path(path), mode);
          await assert.rejects(p.content("a"), /cannot read a\/b.*: permission denied/);
          assert.deepEqual(await p.sync(), []);
          fs.chmodSync(p.path(path), before);
          assert.notDeepEqual(await p.sync(), []);
          assert.deepEqual(await p.content("a"), readable);
        }
      });
    });

    test("agrees with the disk after any history", async (t) => {
      const paths = ["a", "b", "a/a", "a/b", "b/a", "a/a/a", "b/a/b"];
      const path = fc.constantFrom(...paths);
      const step = fc.tuple(fc.constantFrom("write", "write", "remove", "rename", "link", "check"), path, path);
      const history = async (steps) => {
        const p = await openProject(t, { watcher });
        for (const [index, [kind, first, second]] of [...steps, ["check"]].entries()) {
          if (kind === "check") for (const each of paths) await assertSeen(p, each);
          else attempt(() => EDITS[kind](p, first, second, index));
        }
        p.files.close();
      };
      await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 25 }), history), { seed: 7, numRuns: 8 });
    });
  });
}

/** Root can read anything. */
async function withoutPrivileges(p, body) {
  if (process.getuid() !== 0) return body();
  execFileSync("chown", ["-R", String(NOBODY), p.path("..")]);
  process.seteuid(NOBODY);
  try {
    return await body();
  } finally {
    process.seteuid(0);
  }
}

const EDITS = {
  write: (p, path, _other, index) => p.write({ [path]: String(index % 10) }),
  remove: (p, path) => fs.rmSync(p.path(path), { recursive: true }),
  rename: (p, from, to) => fs.renameSync(p.path(from), p.path(to)),
  link: (p, path, target) => fs.symlinkSync(p.path(target), p.path(path)),
};

function attempt(operation) {
  try {
    return operation();
  } catch (error) {
    if (!error.syscall) throw error;
    return undefined;
  }
}

async function assertSeen(p, path) {
  const text = attempt(() => fs.readFileSync(p.path(path), "utf8"));
  const names = attempt(() => fs.readdirSync(p.path(path)).sort());
  assert.equal(await p.text(path), text, path);
  assert.deepEqual(await p.names(path), names, path);
  if (!names) assert.equal((await p.content(path))?.digest, text && digestOf(text), path);
}

test("directories beyond the limit on watches are polled", async (t) => {
  const tree = { "a/x": "1", "b/x": "1", "c/d/x": "1" };
  const p = await openProject(t, { watcher: "notify", tree });
  p.files.tracker.useWatcher(new NotifyWatcher(p.path("buck-out/watch"), 2));
  await p.content("");
  p.write({ "a/x": "2", "b/x": "2", "c/d/x": "2" });
  assert.deepEqual(await p.sync(), ["content a/x", "content b/x", "content c/d/x"]);
});

test("an event reaches what was read by another spelling of the name", async (t) => {
  const p = await openProject(t, { watcher: "fs_hash_crawler", tree: { "Dir/x": "" } });
  const listeners = new Map();
  const watch = (directory, listener) => listeners.set(directory, listener) && { close() {} };
  p.files.tracker.useWatcher({ watch, sync: async () => true, close() {} });
  const looked = [];
  for (const path of ["Defs.bzl", "caf\u00e9", "Dir/x", "other"]) {
    p.files.tracker.watchEntry(
      { node: p.files.text(path), aliased: false, isCurrent: () => looked.push(path) > 0 },
      path,
    );
  }
  for (const name of ["defs.BZL", "CAFE\u0301", "dIR"]) listeners.get(p.root)(name);
  await p.sync();
  assert.deepEqual(looked.sort(), ["Defs.bzl", "Dir/x", "caf\u00e9"]);
});

test("by default, events are trusted only where a loss can be noticed", () => {
  assert.deepEqual(
    [watcherName(undefined, "linux"), watcherName("watchman", "darwin"), watcherName("chokidar", "darwin")],
    ["notify", "fs_hash_crawler", "chokidar"],
  );
});

test("changing the watcher loses nothing", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { x: "" } });
  for (const watcher of ["chokidar", "fs_hash_crawler", "watchman"]) {
    await p.text("x");
    p.write({ x: watcher });
    p.files.configure({ watcher, isIgnored: () => false });
    assert.equal(await p.text("x"), watcher);
  }
  assert.throws(() => p.files.configure({ watcher: "notfy", isIgnored: () => false }), /`notfy`, which is not a file/);
});

test("the late event of a mkdir causes no look, but a directory that leaves and returns does", async (t) => {
  const p = await openProject(t, { watcher: "notify" });
  let looks = 0;
  const observe = (path) =>
    p.files.tracker.watchEntry({ node: p.files.text(path), aliased: false, isCurrent: () => ++looks > 0 }, path);
  p.write({ "new/x": "" });
  observe("new/x");
  await p.sync();
  assert.equal(looks, 0);

  p.write({ "moving/x": "here" });
  await p.sync();
  await p.names("moving");
  fs.renameSync(p.path("moving"), p.path("away"));
  assert.equal(await p.graph.read(undefined, undefined, (ctx) => ctx.get(p.files.text("moving/x"))), undefined);
  fs.renameSync(p.path("away"), p.path("moving"));
  assert.equal(await p.text("moving/x"), "here");
});

for (const watcher of ["notify", "chokidar"]) {
  test(`${watcher} does not look at what had no event`, async (t) => {
    const p = await openProject(t, { watcher, tree: { "a/x": "" } });
    let looks = 0;
    const isCurrent = () => ++looks > 0;
    p.files.tracker.watchEntry({ node: p.files.text("a/x"), aliased: false, isCurrent }, "a/x");
    p.write({ "a/y": "" });
    await p.sync();
    assert.equal(looks, 0);
    p.write({ "a/x": "edited" });
    await p.sync();
    await p.sync();
    assert.equal(looks, 1);
  });
}
