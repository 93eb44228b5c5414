// `bk cache export` and `bk cache import`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { importCache } from "../../packages/daemon/src/store/archive/import.ts";
import { Store } from "../../packages/daemon/src/store/store.ts";
import { initRepository } from "../support/git.js";
import { createProject, needs, temporaryDirectory } from "../support/project.js";

const FILES = {
  "rules.bzl": `
def _repeat(ctx):
    out = ctx.actions.declare_output("out")
    script = 'read word < "$1"; yes "$word-output" | head -n {} > "$0"'.format(ctx.attrs.lines)
    ctx.actions.run(["sh", "-c", script, out.as_output(), ctx.attrs.src], category = "repeat")
    return [DefaultInfo(default_output = out)]

repeat = rule(impl = _repeat, attrs = {"lines": attrs.int(), "src": attrs.source()})
`,
  BUCK: 'load(":rules.bzl", "repeat")\nrepeat(name = "small", src = "word", lines = 1)\nrepeat(name = "large", src = "word", lines = 9000)\n',
  word: "current\n",
};
const archive = `${temporaryDirectory()}/cache.tar.gz`;
const wordsIn = (path) =>
  [...new Set(`${gunzipSync(fs.readFileSync(path))}`.match(/(current|former|foreign)(?=-output)/g))].sort();

async function archiveOf(...members) {
  const tar = pack();
  for (const [header, body] of members) tar.entry(typeof header === "string" ? { name: header } : header, body);
  tar.finalize();
  return gzipSync(await buffer(tar));
}

test("an archive has what this checkout's recent commands used, and spares another machine all commands", async () => {
  const project = createProject({ ...FILES, word: "former\n" });
  const neighbour = createProject({ ...FILES, word: "foreign\n" }, { cacheDir: project.cacheDir });
  await Promise.all([neighbour.bk("build", "//:small"), project.bk("build", "//...")]);
  await project.bk("kill");
  project.write(FILES);
  await project.bk("build", "//...");
  await project.bk("cache", "export", archive);
  assert.deepEqual(wordsIn(archive), ["current", "former"]);

  // The outputs are on disk, so this daemon needs no blob, and its second build nothing at all.
  await project.bk("kill");
  await project.bk("build", "//...");
  await project.bk("build", "//...");
  await project.bk("cache", "export", archive, "--since=1ms");
  assert.deepEqual(wordsIn(archive), ["current"]);
  assert.ok(!gunzipSync(fs.readFileSync(archive)).includes(project.root));

  const other = createProject(FILES);
  assert.match((await other.bk("cache", "import", archive)).stderr, /^Imported \d+ records and \d+ files/);
  // With no record of any command, as in the cache of an older bk, the rows' own times decide.
  await other.bk("cache", "export", "again.tar.gz");
  assert.deepEqual(wordsIn(other.path("again.tar.gz")), ["current"]);
  assert.equal(other.read(await other.output("//:large")), "current-output\n".repeat(9000));
  const { commands, analyses } = await other.ran();
  assert.deepEqual([commands, analyses], [[], []]);

  fs.writeFileSync(other.path("cut"), fs.readFileSync(archive).subarray(0, -200));
  assert.match((await other.fails("cache", "import", "cut")).stderr, /`cut` is damaged: it is cut short/);
  assert.match((await other.run("cache", "export", "/dev/full")).stderr, /cannot write \/dev\/full: no space left/);
});

test("the plans that a large project's daemon has not written yet travel too", async () => {
  const files = {
    "rules.bzl": "empty = rule(impl = lambda ctx: [DefaultInfo()], attrs = {})\n",
    "many/BUCK": 'load("//:rules.bzl", "empty")\n[empty(name = str(n)) for n in range(2100)]\n',
  };
  const one = { "one/BUCK": 'load("//:rules.bzl", "empty")\nempty(name = "one")\n' };
  const [project, other] = [createProject(files), createProject({ ...files, ...one })];
  await project.bk("build", "//...");
  project.write(one);
  await project.bk("build", "//...");
  await project.bk("cache", "export", `${other.home}/plans.tar.gz`);
  await other.bk("cache", "import", `${other.home}/plans.tar.gz`);
  await other.bk("build", "//...");
  assert.deepEqual((await other.ran()).analyses, []);
});

test("a git cell travels too", needs("git"), async () => {
  const cell = createProject({ BUCK: "", tool: { executable: "#!/bin/sh\n" }, "dir/link": { symlink: "../tool" } });
  const commit = initRepository(cell)("rev-parse", "HEAD");
  const project = createProject({
    ".buckconfig": `[cells]\nroot = .\nlib = lib\n[external_cells]\nlib = git\n[external_cell_lib]\ngit_origin = ${cell.root}\ncommit_hash = ${commit}\n`,
  });
  await project.bk("targets", "lib//...");
  await project.bk("cache", "export", "new/cells.tar.gz");
  const store = new Store(temporaryDirectory());
  assert.equal((await importCache(store, project.path("new/cells.tar.gz"))).gitCells, 1);
  store.close();
  const link = `${store.directory}/git/${commit}/dir/link`;
  assert.deepEqual([fs.readlinkSync(link), fs.statSync(link).mode & 0o100], ["../tool", 0o100]);
});

test("a bad archive is refused with the cause, and writes nothing outside the cache", async () => {
  const directory = temporaryDirectory();
  const store = new Store(`${directory}/cache`);
  const manifest = ["bk-cache.json", '{"version":1,"store":"store-v1"}'];
  const cell = `git/${"a".repeat(40)}`;
  const refuses = async (bytes, message) => {
    fs.writeFileSync(`${directory}/bad`, bytes);
    await assert.rejects(importCache(store, `${directory}/bad`), { message });
  };
  await assert.rejects(importCache(store, `${directory}/none`), { message: /cannot read .*none: no such file/ });
  await refuses("some text", /was not written by `bk cache export`/);
  await refuses(gzipSync("some text"), /was not written by/);
  await refuses(await archiveOf(["store-v1/index.sqlite", ""]), /was not written by/);
  await refuses(
    await archiveOf(["bk-cache.json", '{"version":2,"store":"store-v1"}']),
    /has format 2 .* reads format 1/,
  );
  await refuses(await archiveOf(["bk-cache.json", '{"version":1,"store":"store-v2"}']), /store-v2/);
  await refuses(await archiveOf(manifest), /cut short/);
  await refuses(await archiveOf(manifest, [`blobs/${"0".repeat(64)}`, "x"]), /has other bytes/);
  await refuses(await archiveOf(manifest, [`blobs/${"0".repeat(64)}`, "x".repeat(70_000)]), /has other bytes/);
  await refuses(
    await archiveOf(manifest, ["entries/0.json", '[["actions-1/k", 0, "00000000{}"]]']),
    /fails its checksum/,
  );
  await refuses(await archiveOf(manifest, [`${cell}/../../../escaped`, "x"]), /unknown member/);
  const link = [{ name: `${cell}/link`, type: "symlink", linkname: directory }];
  await refuses(await archiveOf(manifest, link, [`${cell}/link/escaped`, "x"], ["end", ""]), /already exists/);

  const whole = fs.readFileSync(archive);
  for (let at = 20; at < whole.length; at += Math.ceil(whole.length / 12)) {
    await refuses(whole.subarray(0, at), /damaged|was not written/);
    await refuses(whole.with(at, whole[at] ^ 0x10), /damaged|was not written|has format/);
  }
  store.close();
  assert.deepEqual(fs.readdirSync(directory).sort(), ["bad", "cache"]);
  assert.deepEqual(fs.readdirSync(`${directory}/cache/git`), []);
});
