// Pools of local resources.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import { createTestProject, LOAD } from "./fixture.js";

const { project, state, bkTest } = createTestProject({
  "seats.json": '{"resources": [{"seat": "only"}]}',
  BUCK: `${LOAD}
pool(name = "pool", script = 'cat "$1"', srcs = ["seats.json"])
[check(name = name, script = 'mkdir "$STATE/$SEAT" && sleep 0.05 && rmdir "$STATE/$SEAT"', resources = [":pool"]) for name in ["a", "b", "c"]]
`,
  "held/setup.sh": `mkfifo "$STATE/up"
(trap 'echo released > "$STATE/down"; exit' TERM; sleep 600 & echo > "$STATE/up"; wait) &
read _ < "$STATE/up"
echo '{"pid": '$!', "resources": [{"seat": "'$!'"}]}'
`,
  "held/BUCK": `${LOAD}
pool(name = "pool", script = '. "$1"', srcs = ["setup.sh"])
check(name = "a_hangs", script = "sleep 600", labels = ["timeout_ms=100"], resources = [":pool"])
check(name = "b_uses", script = 'kill -0 "$SEAT"', resources = [":pool"])
`,
});

test("tests take turns with a resource, which is set up once and only if a test runs", async () => {
  const { exitCode, ran, stderr } = await bkTest("//:", "-j", "3");
  assert.deepEqual([exitCode, ran], [0, ["a", "b", "c", "pool"]], stderr);
  assert.deepEqual((await bkTest("//:")).ran, []);
  project.edit("seats.json", "only", "other");
  assert.deepEqual((await bkTest("//:a")).ran, ["a", "pool"]);
});

test("the pool's process outlives a test's timeout, and gets SIGTERM at the end", async () => {
  execFileSync("mkfifo", [`${state}/down`]);
  assert.match((await bkTest("//held:", "-j", "1")).stderr, /1 test passed, 1 timed out/);
  assert.equal(await fs.promises.readFile(`${state}/down`, "utf8"), "released\n");
});

test("a set-up that prints no usable pool is an error", async () => {
  for (const [json, message] of [
    ["ready", /is not a JSON object/],
    ['{"resources": []}', /lists no `resources`/],
    ['{"resources": [{"chair": "1"}]}', /has no text for `seat`/],
    ['{"pid": "x", "resources": [{"seat": "1"}]}', /has a `pid`/],
  ]) {
    project.write({ "seats.json": json });
    const { exitCode, ran, stderr } = await bkTest("//:");
    assert.deepEqual([exitCode, ran], [3, ["pool"]]);
    assert.match(stderr, message);
  }
});

test("a test with resources is refused in the sandbox", async () => {
  assert.match(
    (await project.fails("test", "//:a", "--sandbox")).stderr,
    /`local_resources` cannot run in the sandbox/,
  );
});
