// What the daemon answers while an evaluation holds up its main thread.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { endlessScript, scriptProject, scripts, watchDaemon } from "./fixture.js";

const project = scriptProject({
  "top/loop.bzl": 'load("//:rules.bzl", "spin")\nvalue = spin()\n',
  "top/BUCK": 'load(":loop.bzl", "value")\n',
  "rule/loop.bzl": 'load("//:rules.bzl", "spin")\nloop = rule(impl = lambda ctx: spin(), attrs = {})\n',
  "rule/BUCK": 'load(":loop.bzl", "loop")\nloop(name = "loop")\n',
  "loop.bxl": 'load(":rules.bzl", "spin")\nmain = bxl_main(impl = lambda ctx: spin(), cli_args = {})\n',
  "builtin/BUCK": 'slow = regex("(?=a)(a+)+$", fancy = True)\nprint("spinning")\nslow.match("a" * 60 + "b")\n',
});

const exitCode = async (...flags) => (await project.run("targets", "//:hello", ...flags)).exitCode;
const activeCommands = async () => (await project.json("status")).active_commands.map(({ argv }) => argv);

async function spin(...argv) {
  const command = project.start(...argv);
  await command.untilStderr(/spinning/);
  return command;
}

async function interrupt({ child, finished }) {
  child.kill("SIGINT");
  const { exitCode, stderr } = await finished;
  assert.equal(stderr.match(/The command was interrupted/g).length, 1);
  assert.equal(exitCode, 130);
}

for (const argv of [
  ["targets", "//spin:"],
  ["targets", "//top:"],
  ["build", "//rule:loop"],
  ["bxl", "//loop.bxl:main"],
]) {
  test(`status, --exit-when and Ctrl-C are answered during the endless \`bk ${argv.join(" ")}\``, async () => {
    const spinning = await spin(...argv);
    assert.equal(await exitCode("--exit-when=notidle"), 4);
    assert.equal(await exitCode("--exit-when=differentstate", "-c", "a.b=c"), 4);
    assert.deepEqual(await activeCommands(), [argv]);
    await interrupt(spinning);
  });
}

test("--exit-when=differentstate sees what only the main thread knows, and waits if nothing differs", async () => {
  const spinning = await spin("targets", "//spin:");
  project.write({ "rules.bzl": project.read("rules.bzl"), unread: "" });
  project.remove("unread");
  const same = project.start("targets", "//:hello", "--exit-when=differentstate");
  const elsewhere = { env: { PATH: `/elsewhere:${project.env.PATH}` } };
  while ((await activeCommands()).length < 2) assert.equal(same.child.exitCode, null);
  assert.equal((await project.run("build", "//:hello", "--exit-when=differentstate", elsewhere)).exitCode, 4);
  project.edit("spin/BUCK", "spin()", "spin() ");
  assert.equal(await exitCode("--exit-when=differentstate"), 4);
  assert.equal(same.child.exitCode, null);
  await interrupt(spinning);
  assert.equal((await same.finished).stdout, "root//:hello\n");
});

test("Ctrl-C ends a command and its actions during the evaluation of another", async () => {
  const script = endlessScript();
  project.write({ "endless/BUCK": scripts({ endless: script.text }) });
  const build = project.start("build", "//endless:");
  await script.started;
  const spinning = await spin("targets", "//spin:");
  await interrupt(build);
  await script.ended;
  assert.deepEqual(await activeCommands(), [["targets", "//spin:"]]);
  await interrupt(spinning);
});

test("a preemptible evaluation gives way", async () => {
  for (const [when, ...flags] of [["always"], ["ondifferentstate", "-c", "a.b=c", "--exit-when=differentstate"]]) {
    const { finished } = await spin("targets", "//spin:", `--preemptible=${when}`);
    assert.equal(await exitCode(...flags), 0);
    assert.equal((await finished).exitCode, 5);
  }
});

test("Ctrl-C and kill do not wait for a builtin, and the next daemon works", async () => {
  const daemon = await watchDaemon(project);
  const directory = (await project.bk("root", "--kind=daemon")).stdout.trimEnd();
  await interrupt(await spin("targets", "//builtin:"));
  await project.bk("kill");
  await daemon.exited;
  assert.deepEqual(fs.readdirSync(directory).sort(), ["daemon.log", "lock"]);
  assert.equal(await exitCode(), 0);
});

test("a daemon whose socket is deleted during an evaluation leaves, and spares its successor's socket", async () => {
  const old = await watchDaemon(project);
  const { finished } = await spin("targets", "//spin:");
  fs.rmSync((await project.bk("root", "--kind=daemon")).stdout.trimEnd(), { recursive: true });
  const successor = await watchDaemon(project);
  await old.exited;
  assert.equal((await finished).exitCode, 130);
  assert.equal(await project.daemonPid(), successor.pid);
});
