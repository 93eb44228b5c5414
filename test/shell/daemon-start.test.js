// A daemon keeps nothing of the client that starts it, and needs no manual step when its start goes wrong.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BK, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";
import { scriptProject } from "./fixture.js";

const project = scriptProject();
const onLinux = { skip: process.platform !== "linux" && "it needs /proc", ...needs("bash") };

function bash(script) {
  return spawnSync("bash", ["-c", script, BK], { cwd: project.root, env: project.env, encoding: "utf8" });
}

test("the daemon has none of the first client's descriptors and variables", onLinux, async () => {
  const job = temporaryDirectory();
  const variables = `TMPDIR='${job}' NODE_OPTIONS='--title=${job}' PATH='${job}':$PATH`;
  assert.equal(bash(`${variables} "$0" server 5>'${job}/low' 17>'${job}/next' 200>'${job}/high'`).status, 0);
  const proc = `/proc/${await project.daemonPid()}`;
  const open = fs.readdirSync(`${proc}/fd`).map((name) => bash(`readlink ${proc}/fd/${name}`).stdout);
  assert.deepEqual(
    [...open, project.read(`${proc}/environ`)].filter((text) => text.includes(job)),
    [],
  );
});

test("damage in the daemon's directory is repaired", async () => {
  const directory = (await project.bk("root", "--kind=daemon")).stdout.trimEnd();
  for (const damage of [
    () => fs.writeFileSync(join(directory, "lock"), "x".repeat(4096)),
    () => {
      fs.rmSync(directory, { recursive: true });
      for (const name of ["lock", "socket", "buckd.info", "daemon.log", "stop"]) {
        fs.mkdirSync(join(directory, name), { recursive: true });
      }
    },
  ]) {
    await project.bk("kill");
    damage();
    await project.bk("targets", "//:hello");
  }
});

test("too few descriptors are refused by name, and a low limit does not stay", onLinux, async () => {
  await project.bk("kill");
  const { status, stderr } = bash('ulimit -n 32; "$0" build //:hello');
  assert.deepEqual([status, /only 32 files.*\n.*ulimit/.test(stderr)], [2, true]);
  assert.equal(bash('ulimit -n 64; "$0" build //:hello').status, 0);
  assert.match((await project.bk("build", "//:hello")).stderr, /Replacing the daemon: .*lower limit on open files/);
  assert.doesNotMatch(bash('ulimit -n 64; "$0" build //:hello').stderr, /Replacing/);
});

test("a native module that was built for another Node gets the command that rebuilds it", async () => {
  const installation = temporaryDirectory();
  for (const part of ["bin", "dist"]) fs.cpSync(join(REPOSITORY, part), join(installation, part), { recursive: true });
  fs.mkdirSync(join(installation, "node_modules/better-sqlite3"), { recursive: true });
  for (const name of fs.readdirSync(join(REPOSITORY, "node_modules")).filter((each) => each !== "better-sqlite3")) {
    fs.symlinkSync(join(REPOSITORY, "node_modules", name), join(installation, "node_modules", name));
  }
  const message = `The module '${installation}/node_modules/better-sqlite3/build/Release/better_sqlite3.node'
was compiled against a different Node.js version using\nNODE_MODULE_VERSION 1.`;
  const module = `module.exports = function () { throw new Error(${JSON.stringify(message)}); };`;
  fs.writeFileSync(join(installation, "node_modules/better-sqlite3/index.js"), module);
  const { status, stderr } = bash(`'${installation}/bin/bk' targets //:hello`);
  assert.equal(status, 11);
  assert.match(
    stderr,
    new RegExp(`another version of Node.*\n.*\\(cd ${installation} && .*npm rebuild better-sqlite3`),
  );
});
