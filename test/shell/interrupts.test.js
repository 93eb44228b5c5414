import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { spanEnds } from "../support/log.js";
import { endlessScript, scriptProject, scripts, watchDaemon } from "./fixture.js";

const project = scriptProject({
  "many/BUCK": 'load("//:rules.bzl", "script")\n[script(name = "t" * 200 + str(i), text = "") for i in range(5000)]\n',
  "huge/BUCK": 'load("//:rules.bzl", "script")\n[script(name = str(i), text = "t" * 100000) for i in range(250)]\n',
});

async function startEndlessBuild(...args) {
  const script = endlessScript();
  project.write({ "endless/BUCK": scripts({ endless: script.text }) });
  const build = project.start("build", "//endless:endless", ...args);
  const early = await Promise.race([script.started.then(() => undefined), build.finished]);
  if (early) script.abandon();
  assert.equal(early, undefined);
  return { ...build, actionEnded: script.ended };
}

test("Ctrl-C stops an action's processes and finishes the log", async () => {
  const { child, finished, actionEnded } = await startEndlessBuild();
  child.kill("SIGINT");
  assert.equal((await finished).exitCode, 130);
  await actionEnded;
  assert.equal((await project.log()).at(-1).Result.exit_code, 130);
});

test("a killed client stops its actions", async () => {
  const { child, actionEnded } = await startEndlessBuild();
  const pid = await project.daemonPid();
  child.kill("SIGKILL");
  await actionEnded;
  await project.bk("build", "//:hello");
  assert.equal(await project.daemonPid(), pid);
});

for (const signal of ["SIGINT", "SIGKILL"]) {
  test(`${signal} to the client ends an endless Starlark loop, and the daemon stays`, async () => {
    const pid = await project.daemonPid();
    const { child, finished, untilStderr } = project.start("targets", "//spin:");
    await untilStderr(/spinning/);
    child.kill(signal);
    await finished;
    await project.bk("build", "//:hello");
    assert.equal(await project.daemonPid(), pid);
  });
}

test("kill ends a daemon that is in an endless loop", async () => {
  const { finished, untilStderr } = project.start("targets", "//spin:");
  await untilStderr(/spinning/);
  await project.bk("kill");
  const { exitCode, stderr } = await finished;
  assert.match(stderr, /interrupted/);
  assert.equal(exitCode, 130);
});

test("when the daemon dies, the client says so and the log can be read up to the cut", async () => {
  const daemon = await watchDaemon(project);
  const { finished, untilStderr } = await startEndlessBuild("--console=super");
  await untilStderr(/root\/\/endless:endless \(script\)/);
  process.kill(daemon.pid, "SIGKILL");
  const { exitCode, stderr } = await finished;
  assert.match(stderr, /the daemon ended in the middle of the command/);
  assert.equal(exitCode, 11);
  assert.equal(spanEnds(await project.log(), "Analysis").length, 1);
  assert.match((await project.bk("log", "show")).stderr, /has no result/);
});

test("a reader that leaves early ends the client quietly", async () => {
  const { child, finished } = project.start("targets", "//many:");
  await once(child.stdout, "data");
  child.stdout.destroy();
  const { exitCode, stderr } = await finished;
  assert.deepEqual({ exitCode, stderr }, { exitCode: 141, stderr: "" });
});

test("a reader that waits holds up no other command, and loses nothing", async () => {
  const { child, finished } = project.start("targets", "//huge:", "--streaming", "--json-lines", "-a", "text");
  await once(child.stdout, "data");
  child.stdout.pause();
  await project.bk("build", "//:hello", "-c", "another.state=1");
  child.stdout.resume();
  assert.equal((await finished).stdout.trimEnd().split("\n").length, 250);
});

test("Ctrl-C stops the actions of a client whose reader waits", async () => {
  const script = endlessScript();
  const loud = "yes | head -c 1000000 >&2; : > $1";
  project.write({ "stuck/BUCK": scripts({ endless: script.text, loud }) });
  const { child, finished, untilStderr } = project.start("build", "//stuck:", "-j", "2");
  await untilStderr(/y\ny\n/);
  child.stderr.pause();
  await script.started;
  child.kill("SIGINT");
  await script.ended;
  child.stderr.resume();
  assert.equal((await finished).signal, "SIGINT");
});
