// The store gives back exactly what went in, or nothing.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import Sqlite from "better-sqlite3";
import { clearOutput } from "../../src/execution/disk/output-paths.ts";
import { digestHash, digestOf } from "../../src/files/digest.ts";
import { cacheDirectory, capture, emptyStore, Housekeeper, isStored, restore, Store } from "../../src/store/index.ts";
import { scratchDirectory, writeTree } from "../files/support.js";

const LARGE = Buffer.alloc(200_000, "large");

function setUp(t) {
  const root = scratchDirectory(t);
  const cache = join(root, "cache");
  const open = () => {
    const store = new Store(cache);
    t.after(() => store.close());
    return store;
  };
  const hash = digestHash(digestOf(LARGE));
  const largeBlob = join(cache, "store-v1/blobs", hash.slice(0, 2), hash);
  return { root, cache, open, largeBlob, database: join(cache, "store-v1/index.sqlite") };
}

test("the environment says where the store is", () => {
  assert.equal(cacheDirectory({ BK_CACHE_DIR: "/a", XDG_CACHE_HOME: "/b" }), "/a");
  assert.equal(cacheDirectory({ BK_CACHE_DIR: "", XDG_CACHE_HOME: "/b" }), "/b/bk");
  assert.equal(cacheDirectory({ HOME: "/h", XDG_CACHE_HOME: "relative" }), "/h/.cache/bk");
});

test("a tree comes back as it went in, over whatever was in the way", async (t) => {
  const { root, cache, open } = setUp(t);
  writeTree(root, { "in/a b/é\n": "small", "in/large": LARGE, "in/empty": "", "out/left/over": "" });
  fs.mkdirSync(join(root, "in/nothing"));
  fs.symlinkSync("../dangling", join(root, "in/link"));
  fs.chmodSync(join(root, "in/large"), 0o755);
  fs.chmodSync(join(root, "out/left"), 0o555);
  const writer = open();
  const content = await capture(writer, join(root, "in"));
  writer.flush();
  fs.writeFileSync(join(root, "in/large"), "a tool changes its output in place");

  const reader = open();
  clearOutput({ root, outDir: "" }, "out");
  assert.equal(await restore(reader, content, join(root, "out")), true);
  assert.deepEqual(await capture(reader, join(root, "out")), content);
  assert.deepEqual(fs.readFileSync(join(root, "out/large")), LARGE);
  assert.equal(fs.statSync(join(root, "out/large")).nlink, 1);
  assert.equal(fs.statSync(join(cache, "store-v1")).mode & 0o777, 0o700);
});

test("tables are separate, and a thread reads its own writes before they are committed", (t) => {
  const { open } = setUp(t);
  const [first, second] = [open(), open()];
  first.table("a-1").set("key", "value");
  assert.deepEqual([first.table("a-1").get("key"), first.table("a-2").get("key")], ["value", undefined]);
  assert.equal(second.table("a-1").get("key"), undefined);
  first.flush();
  assert.equal(second.table("a-1").get("key"), "value");
  second.table("a-1").delete("key");
  second.flush();
  assert.equal(first.table("a-1").get("key"), undefined);
});

test("a damaged blob is a miss, and can be stored again", async (t) => {
  const { root, open, largeBlob, database } = setUp(t);
  writeTree(root, { small: "small", large: LARGE });
  const store = open();
  const damages = [
    ["large", () => fs.truncateSync(largeBlob, 10)],
    ["large", () => fs.writeFileSync(largeBlob, Buffer.alloc(LARGE.length))],
    ["large", () => fs.rmSync(largeBlob)],
    ["small", () => new Sqlite(database).exec("UPDATE blobs SET data = x'00' WHERE data IS NOT NULL").close()],
  ];
  for (const [name, damage] of damages) {
    const content = await capture(store, join(root, name));
    store.flush();
    damage();
    clearOutput({ root, outDir: "" }, "out");
    assert.equal(await restore(store, content, join(root, "out")), false);
    assert.equal(fs.existsSync(join(root, "out")), false);
    assert.equal(isStored(store, content), false);
    await capture(store, join(root, name));
    assert.equal(await restore(store, content, join(root, "out")), true);
  }
});

test("a corrupt database is set aside", (t) => {
  const { open, database } = setUp(t);
  const first = open();
  first.table("t-1").set("key", "old");
  first.close();
  fs.writeFileSync(database, Buffer.alloc(8192, "garbage"));
  const second = open();
  assert.equal(second.table("t-1").get("key"), undefined);
  second.table("t-1").set("key", "new");
  second.flush();
  assert.equal(open().table("t-1").get("key"), "new");
  assert.ok(fs.existsSync(`${database}.corrupt`));
});

test("an entry whose text is damaged is a miss", (t) => {
  const { open, database } = setUp(t);
  const store = open();
  store.table("t-1").set("key", "right");
  store.flush();
  new Sqlite(database).exec("UPDATE entries SET value = replace(value, 'right', 'wrong')").close();
  assert.equal(store.table("t-1").get("key"), undefined);
});

test("evicting small rows shrinks the database, oldest first", async (t) => {
  const { open, database } = setUp(t);
  const store = open();
  const digests = Array.from({ length: 5000 }, (_, index) => store.putBytes(`${index} `.repeat(100)));
  store.flush();
  await new Housekeeper(store, "here").tidy(1_000_000);
  const bytes = fs.statSync(database).size + fs.statSync(`${database}-wal`).size;
  assert.ok(bytes > 500_000 && bytes <= 1_000_000, `${bytes} bytes`);
  assert.deepEqual([store.has(digests[0]), store.has(digests.at(-1))], [false, true]);
});

test("what a crash or a corrupt database leaves behind is dropped in time", async (t) => {
  const { cache, open, database, largeBlob } = setUp(t);
  const first = open();
  first.putBytes(LARGE);
  first.close();
  fs.writeFileSync(database, Buffer.alloc(200_000, "garbage"));
  const [old, recent, checkout] = [randomUUID(), randomUUID(), `git/${"a".repeat(40)}.partial-Xy12Z3`];
  writeTree(cache, { [`store-v1/tmp/${old}`]: "", [`store-v1/tmp/${recent}`]: "", [`${checkout}/file`]: "" });
  for (const path of [`store-v1/tmp/${old}`, checkout]) fs.utimesSync(join(cache, path), 0, 0);
  await new Housekeeper(open(), "here").tidy(100_000);
  const left = ["store-v1/tmp", "git"].map((folder) => fs.readdirSync(join(cache, folder)));
  assert.deepEqual(
    [left, fs.existsSync(largeBlob), fs.existsSync(`${database}.corrupt`)],
    [[[recent], []], false, false],
  );
});

test("a store that is emptied or deleted while open goes on working", (t) => {
  const { cache, open, largeBlob } = setUp(t);
  const [writer, reader] = [open(), open()];
  for (const wipe of [() => emptyStore({ BK_CACHE_DIR: cache }), () => fs.rmSync(cache, { recursive: true })]) {
    const old = writer.putBytes(LARGE);
    writer.flush();
    assert.deepEqual(reader.getBytes(old), LARGE);
    wipe();
    assert.equal(fs.existsSync(largeBlob), false);
    assert.equal(reader.has(old), false);
    const digest = writer.putBytes(String(wipe));
    writer.flush();
    assert.equal(String(reader.getBytes(digest)), String(wipe));
  }
});

test("reading a row renews its time of last use", (t) => {
  const { open, database } = setUp(t);
  const store = open();
  const [read] = [store.putBytes("read"), store.putBytes("unread")];
  store.flush();
  const sqlite = new Sqlite(database).exec("UPDATE blobs SET used = 0");
  store.getBytes(read);
  store.flush();
  assert.deepEqual(sqlite.prepare("SELECT digest FROM blobs WHERE used > 0").pluck().all(), [read]);
  sqlite.close();
});

test("a store that cannot be made gives a clear error", (t) => {
  const { root, open } = setUp(t);
  writeTree(root, { cache: "a file" });
  assert.throws(() => open().has(digestOf("")), /cannot use the cache at .*: not a directory/);
});

test("processes that start at once share one new store", async (t) => {
  const { cache, open } = setUp(t);
  const script = `
    import { Store } from ${JSON.stringify(new URL("../../src/store/store.ts", import.meta.url))};
    const store = new Store(process.argv[1]);
    for (let index = 0; index < 100; index++) {
      store.table("t-1").set(process.argv[2] + index, store.putBytes(String(index).repeat(index % 10 ? 1 : 70000)));
      store.flush();
    }`;
  const flags = ["--import", "tsx", "--input-type=module", "-e", script];
  const names = ["a", "b", "c"];
  await Promise.all(names.map((name) => promisify(execFile)(process.execPath, [...flags, cache, name])));
  const store = open();
  for (const name of names) {
    for (let index = 0; index < 100; index++) {
      assert.ok(String(store.getBytes(store.table("t-1").get(name + index))).startsWith(String(index)));
    }
  }
});
