// Commands that meet in one daemon: side by side, or one inside an action of the other.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BK } from "../support/project.js";
import { endlessScript, scriptProject, scripts } from "./fixture.js";

const project = scriptProject({
  "named/BUCK": 'load("//:rules.bzl", "script")\nscript(name = read_config("a", "b"), text = "")',
});
const bk = `'${process.execPath}' '${BK}'`;

async function startEndless(...flags) {
  const script = endlessScript();
  project.write({ "endless/BUCK": scripts({ endless: script.text }) });
  const command = project.start("build", "//endless:", ...flags);
  await script.started;
  return { ...command, ended: script.ended };
}

test("commands with different settings each get their own answer", async () => {
  const names = ["x", "y", "x", "z"];
  const results = await Promise.all(names.map((name) => project.bk("targets", "//named:", "-c", `a.b=${name}`)));
  assert.deepEqual(
    results.map(({ stdout }) => stdout),
    names.map((name) => `root//named:${name}\n`),
  );
});

test("--exit-when stops the newcomer, also behind one that waits", async () => {
  const first = await startEndless();
  const exitCode = async (...flags) => (await project.run("targets", "//:hello", ...flags)).exitCode;
  assert.equal(await exitCode("--exit-when=notidle"), 4);
  assert.equal(await exitCode("--exit-when=differentstate"), 0);
  assert.equal(await exitCode("--exit-when=differentstate", "-c", "a.b=c"), 4);
  const waiting = project.start("targets", "//:hello", "-c", "a.b=d");
  await waiting.untilStderr(/Waiting for a command/);
  assert.equal(await exitCode("--exit-when=differentstate", "-c", "a.b=c"), 4);
  first.child.kill("SIGINT");
  assert.deepEqual([(await first.finished).exitCode, (await waiting.finished).exitCode], [130, 0]);
});

test("the log of a command that waits for another says so", async () => {
  const first = await startEndless();
  const waiting = project.start("targets", "//:hello", "-c", "a.b=e");
  await waiting.untilStderr(/Waiting for a command/);
  first.child.kill("SIGINT");
  await Promise.all([first.finished, waiting.finished]);
  const events = (await project.log()).flatMap(({ Event }) => Event ?? []);
  const msOf = ({ timestamp: [seconds, nanoseconds] }) => seconds * 1e3 + nanoseconds / 1e6;
  const blockedAt = Math.ceil(msOf(events.find(({ data }) => data.SpanStart?.data.Blocked)) - msOf(events[0]));
  const show = async (...args) => (await project.bk("log", ...args)).stdout;
  assert.match(await show("what-up", `--after=${blockedAt}`), /s {2}waiting for other commands\n$/);
  assert.equal(await show("what-up"), "");
  assert.match(await show("critical-path"), /waiting for other commands\n/);
});

test("--preemptible gives way to any command, or only to one that would wait", async () => {
  const always = await startEndless("--preemptible=always");
  await project.bk("targets", "//:hello");
  await always.ended;
  assert.equal((await always.finished).exitCode, 5);

  const patient = await startEndless("--preemptible=ondifferentstate");
  await project.bk("targets", "//:hello");
  assert.equal((await project.json("status")).active_commands.length, 1);
  await project.bk("targets", "//:hello", "-c", "a.b=c", "--exit-when=differentstate");
  assert.equal((await patient.finished).exitCode, 5);
});

test("a preemptible command gives way in an endless Starlark loop", async () => {
  const spinning = project.start("targets", "//spin:", "--preemptible=ondifferentstate");
  await spinning.untilStderr(/spinning/);
  await project.bk("targets", "//:hello");
  const { exitCode, stderr } = await spinning.finished;
  assert.match(stderr, /preempted/);
  assert.equal(exitCode, 5);
});

test("bk inside an action gets that action's slot", async () => {
  const outer = `${bk} build //nested:inner -j 1 --out "$1"`;
  project.write({ "nested/BUCK": scripts({ outer, inner: 'echo inner > "$1"' }) });
  assert.equal(project.read(await project.output("//nested:outer", "-j", "1")), "inner\n");
});

test("bk inside an action never waits for it: not without its variables, and not for its own output", async () => {
  const bare = `env -u BK_DAEMON_PID ${bk} targets //:hello -c a.b=c`;
  const [itself, fresh] = [`${bk} build //nested:itself`, `${bk} targets //:hello --no-buckd`];
  project.write({ "nested/BUCK": scripts({ bare, itself, fresh }) });
  assert.match((await project.fails("build", "//nested:bare")).stderr, /an action ran bk with other files/);
  assert.match((await project.fails("build", "//nested:itself")).stderr, /cycle/);
  assert.match((await project.fails("build", "//nested:fresh")).stderr, /cannot replace the daemon/);
});

test("an action that prints a gigabyte does not grow the daemon", async () => {
  project.write({ "loud/BUCK": scripts({ loud: "yes 0123456789 | head -c 1000000000 >&2; exit 1" }) });
  const peak = async () => (await project.json("status", "--snapshot")).snapshot.buck2_max_rss;
  const before = await peak();
  assert.match((await project.fails("build", "//loud:")).stderr, /… 99\d{7} bytes left out …/);
  assert.ok((await peak()) - before < 200e6);
});

test("--no-buckd starts from nothing and leaves no daemon", async () => {
  await project.bk("targets", "//:hello");
  await project.bk("targets", "//:hello", "--no-buckd");
  assert.deepEqual((await project.ran()).loads, ["root//:BUCK"]);
  assert.match((await project.bk("status")).stderr, /No daemon is running/);
});
