// What `daemon.log` says about commands, and about a hang.

import assert from "node:assert/strict";
import { appendFileSync, existsSync, statSync, watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { temporaryDirectory } from "../support/project.js";
import { scriptProject, scripts, watchDaemon } from "./fixture.js";

/** Stands in for a bug that makes the daemon loop. */
const hook = join(temporaryDirectory(), "hook.cjs");
writeFileSync(hook, 'process.on("SIGUSR2", function loopForEver() { for (;;); });');

/** Stands in for a full disk: the daemon's standard error becomes /dev/full. */
const fullDisk = join(temporaryDirectory(), "full-disk.cjs");
writeFileSync(
  fullDisk,
  `if (require("node:worker_threads").isMainThread) {
  require("node:fs").closeSync(2);
  require("node:assert").equal(require("node:fs").openSync("/dev/full", "w"), 2);
}`,
);

const project = scriptProject(
  {
    "slow/BUCK": scripts({ slow: "sleep 600" }),
  },
  { env: { BK_DAEMON_LOG_LEVEL: "debug", BK_DAEMON_NODE_FLAGS: `--require=${hook}` } },
);

const logPath = async () => join((await project.bk("root", "--kind=daemon")).stdout.trimEnd(), "daemon.log");

/** Resolves with the first answer of `look`, which is asked after each write to the log. */
async function whenLogged(look) {
  const path = await logPath();
  return new Promise((resolve) => {
    const check = () => {
      const lines = project.read(path).split("\n").slice(0, -1);
      const found = look(lines.map((line) => JSON.parse(line)));
      if (!found) return;
      watcher.close();
      resolve(found);
    };
    const watcher = watch(path, check);
    check();
  });
}

const lineSaying = (message) => whenLogged((lines) => lines.findLast(({ msg }) => msg === message));

test("a command is logged with its words and its exit code, without its secrets", async () => {
  await project.fails("targets", "//:absent", "-c", "server.token=hunter2hunter2");
  const [came, ended] = [await lineSaying("command came"), await lineSaying("command ended")];
  assert.deepEqual(came.argv, ["targets", "//:absent", "-c", "server.token=<hidden>"]);
  assert.deepEqual([ended.traceId, ended.exitCode], [came.traceId, 3]);
});

test("a long command says what it runs, and one behind it says whom it waits for", async () => {
  const slow = project.start("build", "//slow:slow");
  const state = await whenLogged((lines) => lines.find(({ running }) => /slow:slow/.test(running?.[0]?.text)));
  const blocked = project.start("targets", "//:hello", "-c", "a.b=c");
  assert.deepEqual((await lineSaying("command waits for others")).others, [state.traceId]);
  slow.child.kill("SIGINT");
  assert.equal((await blocked.finished).exitCode, 0);
  assert.equal((await lineSaying("command is being stopped")).traceId, state.traceId);
});

test("a log that has grown too long moves aside", async () => {
  const path = await logPath();
  appendFileSync(path, `${JSON.stringify({ msg: "x".repeat(1024 * 1024) })}\n`);
  await whenLogged(() => statSync(path).size < 1024 * 1024);
  assert.match(project.read(`${path}.old`), /"msg":"serving"/);
});

test("the log says where the graph thread is stuck", async () => {
  const daemon = await watchDaemon(project);
  process.kill(daemon.pid, "SIGUSR2");
  assert.ok((await lineSaying("the graph thread does not answer")).silentMs >= 1900);
  await whenLogged((lines) => lines.some(({ stack }) => stack?.[0] === "loopForEver:1"));
  process.kill(daemon.pid, "SIGKILL");
  await daemon.exited;
});

const skip = !existsSync("/dev/full") && "this system has no /dev/full";
test("a log that cannot be written stops no command", { skip }, async () => {
  const env = { BK_DAEMON_LOG_LEVEL: "debug", BK_DAEMON_NODE_FLAGS: `--require=${fullDisk}` };
  assert.equal((await scriptProject({}, { env }).bk("targets", "//:hello")).stdout, "root//:hello\n");
});

test("an unknown level is refused by name", async () => {
  const { stderr } = await project.fails("targets", "//:hello", { env: { BK_DAEMON_LOG_LEVEL: "loud" } });
  assert.match(stderr, /BK_DAEMON_LOG_LEVEL is `loud`, but the levels are error, warn, info, debug/);
});
