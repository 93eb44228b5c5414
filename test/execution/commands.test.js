// How a command is started, scheduled and stopped, and what the user is told when it fails.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname } from "node:path";
import { test } from "node:test";
import { spanEnds } from "../support/log.js";
import { commandsRunBy, Gate, shellProject, shellTargets } from "./fixture.js";

const ODD = ["", "a b", "it's", '"$HOME"', "two\nlines\n", "\\", "*", "日本語 😀"];
const [left, right, tree] = [new Gate(), new Gate(), new Gate()];
const exclusive = 'mkdir busy && ls -R /usr/bin >/dev/null && rmdir busy && touch "$1"';

const project = shellProject({
  odd: {
    program: ["sh", "-c", 'for out; do :; done; printf "%s\\0" "$@" "$TEXT" >"$out"', "sh", ...ODD],
    env: { TEXT: ODD.join("") },
  },
  place: {
    script: '{ pwd -P; echo "$BUCK_SCRATCH_PATH"; echo "$TMPDIR"; ls -A "$TMPDIR"; } >"$1"',
    deps: [":litter"],
  },
  litter: { script: 'touch "$TMPDIR/litter" "$1"' },
  client: { script: 'echo "$GREETING,$PYTHONPATH" >"$1"' },
  fails: { script: "echo to stdout; echo to stderr >&2; exit 45" },
  forgets: { script: "true" },
  absent: { program: ["no-such-program"] },
  slow: { script: "sleep 600", options: { timeout_seconds: 1 } },
  flaky: { script: 'test -e ready && touch "$1"' },
  left: { script: `${left.script}; touch "$1"` },
  right: { script: `${right.script}; touch "$1"` },
  heavy1: { script: exclusive, options: { weight: 3 } },
  heavy2: { script: exclusive, options: { weight_percentage: 100 } },
  heavy3: { script: exclusive, options: { weight: 99 } },
  tree: { script: `exec 9>'${tree.arrival}'; (sleep 600 &); sleep 600 & sleep 600` },
});

test("arguments and variables arrive byte for byte", async () => {
  const words = project.read(await project.output("//:odd")).split("\0");
  assert.deepEqual(words.slice(0, ODD.length), ODD);
  assert.equal(words.at(-2), ODD.join(""));
});

test("a command runs in the root, with an empty scratch directory", async () => {
  const [cwd, scratch, temporary, ...rest] = project.read(await project.output("//:place", "-j1")).split("\n");
  assert.deepEqual([cwd, temporary, rest], [project.root, project.path(scratch), [""]]);
  assert.match(scratch, /^buck-out\/v2\/tmp\//);
});

test("commands get the environment of the client that asks", async () => {
  for (const GREETING of ["hello", "bonjour"]) {
    const output = await project.output("//:client", "--no-cache", { env: { GREETING, PYTHONPATH: "withheld" } });
    assert.equal(project.read(output), `${GREETING},\n`);
  }
  assert.doesNotMatch(JSON.stringify(await project.log()), /bonjour/);
});

test("each failure is shown once, with its target, its cause and its output", async () => {
  const { stderr } = await project.fails("build", "--keep-going", "//:fails", "//:forgets", "//:absent", "//:slow");
  assert.match(
    stderr,
    /root\/\/:fails .*exit code 45\nCommand: sh -c 'echo to .*\nStdout:\nto stdout\nStderr:\nto stderr\n/,
  );
  assert.match(stderr, /root\/\/:forgets .*failed to produce `buck-out\/v2\/.*\/out`/);
  assert.match(stderr, /root\/\/:absent .*`no-such-program` is not on PATH/);
  assert.match(stderr, /root\/\/:slow .*timed out after 1 s/);
  assert.equal(stderr.match(/action failed/g).length, 4);
});

test("a failure is not remembered", async () => {
  await project.fails("build", "//:flaky");
  project.write({ ready: "" });
  assert.deepEqual(await commandsRunBy(project, "//:flaky"), ["flaky"]);
});

test("commands run side by side under -j, and heavy ones alone", async () => {
  const build = project.bk("build", "-j2", "//:left", "//:right");
  await Promise.all([left.reached(), right.reached()]);
  await Promise.all([left.open(), right.open(), build]);
  await project.bk("build", "-j4", "//:heavy1", "//:heavy2", "//:heavy3");
  const stages = (await project.log()).flatMap(({ Event }) => Event?.data.SpanStart?.data.ExecutorStage ?? []);
  assert.equal(stages.filter(({ stage }) => stage.Local?.stage.Execute).length, 3);
});

test("old outputs are removed first, and a symlink among them is never written through", async () => {
  const build = async (attributes) => {
    project.write({ "shape/BUCK": shellTargets({ shape: attributes }) });
    return project.output("//shape:shape");
  };
  project.write({ "precious/file": "mine" });
  const directory = await build({ script: 'mkdir -p "$1/a"; touch "$1/a/old"; chmod 555 "$1/a" "$1"' });
  await build({ script: 'mkdir "$1" && touch "$1/new"' });
  assert.deepEqual(fs.readdirSync(directory), ["new"]);
  await build({ script: `ln -s '${project.path("precious")}' "$1"` });
  const file = await build({ out: "out/file", script: 'echo built >"$1"' });
  assert.deepEqual([project.read("precious/file"), fs.lstatSync(dirname(file)).isDirectory()], ["mine", true]);
});

for (const [victim, stop] of [
  ["client", (build) => build.child.kill("SIGINT")],
  ["daemon", (_, daemon) => process.kill(daemon, "SIGKILL")],
]) {
  test(`an action's process tree ends with the ${victim}, and the next build works`, async () => {
    const daemon = await project.daemonPid();
    const build = project.start("build", "//:tree");
    await tree.reached();
    stop(build, daemon);
    await tree.abandoned();
    assert.notEqual((await build.finished).exitCode, 0);
    await project.bk("build", "//:litter", "--no-cache");
    assert.equal(spanEnds(await project.log(), "ActionExecution")[0].failed, false);
  });
}
