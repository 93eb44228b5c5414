// A full disk, no watches to be had, and a user who is not root. Each daemon gets a private namespace for its hardship.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import { commandsRunBy, shellProject } from "../execution/fixture.js";
import { BK } from "../support/project.js";

const hasNamespaces = spawnSync("unshare", ["--map-root-user", "--mount", "true"]).status === 0;
const inNamespace = hasNamespaces ? {} : { skip: "this machine allows no user namespaces" };

/** Clients outside the namespace reach the daemon through its socket. */
function startDaemon(project, flags, preparation) {
  const script = `${preparation} && exec "$0" "$1" server`;
  const options = { cwd: project.root, env: project.env };
  execFileSync("unshare", [...flags, "sh", "-c", script, process.execPath, BK], options);
}

const copies = { script: 'cat "$2" > "$1"', srcs: ["in"] };

for (const disk of ["buck-out", "the cache"]) {
  test(`a full disk under ${disk} is a clear error, and the next build works`, inNamespace, async () => {
    const p = shellProject({ copies, last: { deps: [":copies"] } }, { in: "first" });
    const mount = disk === "buck-out" ? p.path("buck-out") : p.cacheDir;
    fs.mkdirSync(mount);
    startDaemon(p, ["--map-root-user", "--mount"], `mount -t tmpfs -o size=2m none '${mount}'`);
    const inside = `/proc/${await p.daemonPid()}/root`;
    const filler = `${inside}${mount}/filler`;
    // Before the daemon has written anything, then with an output that the database holds, then with a large one.
    for (const text of ["first", "small".repeat(12_000), "large".repeat(50_000)]) {
      p.write({ in: text });
      assert.throws(() => fs.writeFileSync(filler, Buffer.alloc(3_000_000)), { code: "ENOSPC" });
      const { exitCode, stderr } = await p.run("build", "//:last");
      assert.notEqual(exitCode, 0);
      assert.match(stderr, /error: [\s\S]*no space left on device/i);
      assert.doesNotMatch(stderr, /internal error/);
      fs.rmSync(filler);
      assert.equal(p.read(inside + (await p.output("//:last"))), text);
    }
  });
}

test("the cache can be emptied on a full disk", inNamespace, () => {
  const p = shellProject({ copies }, { in: "small".repeat(12_000) });
  fs.mkdirSync(p.cacheDir);
  const script = `set -e; mount -t tmpfs -o size=2m none "$BK_CACHE_DIR"
    "$@" build //:copies; "$@" kill
    ! cat /dev/zero > "$BK_CACHE_DIR/filler"
    "$@" clean --cache; ls "$BK_CACHE_DIR/store-v1"`;
  const argv = ["--map-root-user", "--mount", "sh", "-c", script, "sh", process.execPath, BK];
  assert.equal(execFileSync("unshare", argv, { cwd: p.root, env: p.env, encoding: "utf8", stdio: "pipe" }), "");
});

for (const watcher of ["notify", "chokidar"]) {
  test(`${watcher} sees edits past the kernel's limit on watches`, inNamespace, async () => {
    const sources = Array.from({ length: 8 }, (_, index) => `folder${index}/in`);
    const config = `[cells]\nroot = .\n[buck2]\nfile_watcher = ${watcher}\n`;
    const all = (text) => Object.fromEntries(sources.map((path) => [path, text]));
    const p = shellProject({ all: { srcs: sources } }, { ".buckconfig": config });
    // The limits in /proc/sys/user belong to the namespace that reads them.
    startDaemon(p, ["--map-root-user"], "echo 4 > /proc/sys/user/max_inotify_watches");
    for (const letter of "abc") {
      p.write(all(letter));
      assert.equal(p.read(await p.output("//:all")), letter.repeat(sources.length));
    }
  });
}

test("without root, outputs with read-only directories are replaced, restored and cleaned", inNamespace, async () => {
  const script = 'mkdir -p "$1/inner"; cat "$2" > "$1/inner/$(cat "$2")"; chmod -R a-w "$1"; ! touch "$1/x" 2>&-';
  const p = shellProject({ locked: { script, srcs: ["in"] } }, { in: "one" });
  // Any user but 0 loses root's capabilities, and still owns the test's files.
  const asUser = ["--map-user=1000", "--map-group=1000"];
  startDaemon(p, asUser, "true");
  for (const [word, ran] of [
    ["one", ["locked"]],
    ["two", ["locked"]],
    ["one", []],
    ["three", ["locked"]],
  ]) {
    p.write({ in: word });
    assert.deepEqual(await commandsRunBy(p, "//:locked"), ran);
    assert.deepEqual(fs.readdirSync(`${await p.output("//:locked")}/inner`), [word]);
  }
  execFileSync("unshare", [...asUser, process.execPath, BK, "clean"], { cwd: p.root, env: p.env, stdio: "pipe" });
  assert.deepEqual(fs.readdirSync(p.path("buck-out")), []);
});

test("a stray name that is not UTF-8 stops no build", { skip: process.platform !== "linux" }, async () => {
  const p = shellProject({ copies }, { in: "text" });
  const stray = (prefix) => Buffer.concat([Buffer.from(p.path(prefix)), Buffer.from([0xff, 0xfe])]);
  fs.writeFileSync(stray("file"), "");
  fs.mkdirSync(stray("directory"));
  assert.deepEqual(await commandsRunBy(p, "//..."), ["copies"]);
});

test("a glob that matches a name that is not UTF-8 says so", { skip: process.platform !== "linux" }, async () => {
  const p = shellProject({ copies }, { in: "text" });
  fs.writeFileSync(Buffer.concat([Buffer.from(p.path("in")), Buffer.from([0xff])]), "");
  fs.writeFileSync(p.path("BUCK"), fs.readFileSync(p.path("BUCK"), "utf8").replace('["in"]', 'glob(["in*"])'));
  assert.match((await p.fails("build", "//...")).stderr, /`in\ufffd`.*name is not valid UTF-8/);
});
