// What the file nodes say about a path.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import {
  compareNames,
  contentAt,
  decodeText,
  digestOf,
  directoryContent,
  encodeDirectory,
  fileContent,
  symlinkContent,
} from "../../src/files/index.ts";
import { openProject } from "./support.js";

const EMPTY = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

test("a directory is encoded as the Remote Execution API's message", () => {
  const empty = directoryContent([]);
  assert.equal(empty.digest, `${EMPTY}:0`);
  const { entries } = directoryContent([
    { name: "l", content: symlinkContent("x") },
    { name: "x", content: fileContent(`${EMPTY}:300`, true) },
    { name: "d", content: empty },
  ]);
  const hash = `0a40${Buffer.from(EMPTY).toString("hex")}`;
  const [file, directory, symlink] = [`0a4c0a01781245${hash}10ac022001`, `12470a01641242${hash}`, "1a060a016c120178"];
  assert.equal(encodeDirectory(entries).toString("hex"), file + directory + symlink);
});

test("names sort as their UTF-8 bytes do", () => {
  const name = fc.string({ unit: fc.constantFrom("a", "é", "\uff5e", "😀", "😁", "𐀀"), maxLength: 3 });
  const agrees = (a, b) => Math.sign(compareNames(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b));
  fc.assert(fc.property(name, name, agrees), { seed: 1, numRuns: 1000 });
});

test("text is read in the encodings that editors save", () => {
  const text = "имя = '😀'\r\n";
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  for (const bytes of [Buffer.from(text), Buffer.from(`\ufeff${text}`), utf16, Buffer.from(utf16).swap16()]) {
    assert.equal(decodeText(bytes, "BUCK"), text);
  }
});

test("invalid text is refused with its place", () => {
  for (const bad of [[0xe9, 0x27], [0xef, 0xbf], [0x80], [0xf0, 0x9f, 0x0a]]) {
    const bytes = Buffer.concat([Buffer.from("# \ufffd\né = "), Buffer.from(bad)]);
    assert.throws(
      () => decodeText(bytes, "app/BUCK"),
      ({ diagnostic: { message, place } }) => {
        assert.deepEqual([place.file, place.line, place.column], ["app/BUCK", 2, 5]);
        return message.includes(`0x${bad[0].toString(16)}`);
      },
    );
  }
  assert.throws(() => decodeText(Buffer.from([0xff, 0xfe, 0x41]), "BUCK"), /not valid UTF-16/);
});

test("a text that is too large is refused, until it shrinks", async (t) => {
  const project = await openProject(t, { watcher: "notify", tree: { BUCK: "ok" } });
  fs.truncateSync(project.path("BUCK"), 2 ** 32);
  await assert.rejects(project.text("BUCK"), /`BUCK` is too large: bk reads at most 128 MiB/);
  fs.truncateSync(project.path("BUCK"), 2);
  assert.equal(await project.text("BUCK"), "ok");
});

test("an absolute path is polled", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { "../home/config": "1" } });
  assert.equal(await p.text(p.path("../home/config")), "1");
  assert.deepEqual(await p.names(p.path("../home")), ["config"]);
  p.write({ "../home/config": "2", "../home/more": "" });
  assert.equal(await p.text(p.path("../home/config")), "2");
  assert.deepEqual(await p.names(p.path("../home")), ["config", "more"]);
});

test("a listing follows what is ignored", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { a: "", b: "" } });
  assert.deepEqual(await p.names(""), ["a", "b"]);
  p.files.configure({ watcher: "notify", isIgnored: (path) => path === "a" });
  assert.deepEqual(await p.names(""), ["b"]);
});

test("in a directory, a symlink is followed only if it leads out", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { "d/lib.so.1": "lib", "e/x": "x" } });
  const links = { "d/lib.so": "lib.so.1", "d/out": "../e", "d/up": "..", "d/dangling": "../no", "e/back": "../d" };
  for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, p.path(path));
  const content = await p.content("d");
  assert.deepEqual(contentAt(content, "lib.so"), symlinkContent("lib.so.1"));
  assert.deepEqual(contentAt(content, "up"), symlinkContent(".."));
  assert.deepEqual(contentAt(content, "dangling"), symlinkContent("../no"));
  assert.deepEqual(contentAt(content, "out/back"), symlinkContent("../d"));
  assert.equal(contentAt(content, "out/x").digest, digestOf("x"));
  p.write({ no: "now there" });
  assert.equal(contentAt(await p.content("d"), "dangling").digest, digestOf("now there"));
});

test("a large file's digest is remembered between daemons, unless the file is too new to trust", async (t) => {
  const bytes = Buffer.alloc(3_000_000, "x");
  const digests = new Map();
  const first = await openProject(t, { watcher: "notify", digests, tree: { large: bytes } });
  const restart = () => openProject(t, { watcher: "notify", digests, root: first.root });
  const written = fs.statSync(first.path("large")).ctimeMs;
  const clock = t.mock.method(Date, "now", () => written);
  assert.equal((await first.content("large")).digest, digestOf(bytes));
  assert.equal(digests.size, 0);

  clock.mock.mockImplementation(() => written + 5000);
  await (await restart()).content("large");
  const [[key, remembered]] = digests;
  digests.set(key, remembered.replace(digestOf(bytes), digestOf("proof")));
  assert.equal((await (await restart()).content("large")).digest, digestOf("proof"));

  first.write({ large: bytes.fill("y") });
  assert.equal((await (await restart()).content("large")).digest, digestOf(bytes));
});

test("a directory whose entries changed before an action started is untouched", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { "d/x": "1" } });
  await p.content("d");
  p.write({ "d/y": "1" });
  await p.content("d");
  const started = Date.now();
  assert.equal(await p.files.isUntouchedSince("d", started), true);
  p.write({ "d/z": "1" });
  assert.equal(await p.files.isUntouchedSince("d", started), false);
});

test("a change that had no event is seen once an action's check has met it", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { "d/x": "old", "d/y": "old" } });
  await p.content("d");
  for (const name of ["x", "y"]) fs.linkSync(p.path(`d/${name}`), p.path(`../${name}`));
  p.write({ "../x": "newer", "../y": "newer" });
  assert.equal(await p.files.isUntouchedSince("d", Date.now()), false);
  assert.deepEqual(await p.sync(), ["content d/x", "content d/y"]);
});

test("a source counts as touched even if its text was put back", async (t) => {
  const p = await openProject(t, { watcher: "notify", tree: { "d/x": "1", "e/x": "1" } });
  await p.content("");
  const started = Date.now() - 1;
  assert.equal(await p.files.isUntouchedSince("d", started), true);
  p.write({ "d/x": "1" });
  fs.utimesSync(p.path("d/x"), 1000, 1000);
  assert.equal(await p.files.isUntouchedSince("d", started), false);
  await p.sync();
  assert.equal(await p.files.isUntouchedSince("d", started), false);
  assert.equal(await p.files.isUntouchedSince("d", Date.now()), true);
  assert.equal(await p.files.isUntouchedSince("e", started), true);
});
