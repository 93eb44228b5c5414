// Which tests run again.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createTestProject, LOAD } from "./fixture.js";

const FILES = {
  "direct.txt": "1",
  "source.txt": "1",
  BUCK: `${LOAD}
generate(name = "made", script = 'head -c 1 "$1"', srcs = ["source.txt"])
check(name = "direct", script = 'cat "$1"', args = ["direct.txt"], in_cell = True)
check(name = "indirect", script = 'cat "$FILE"', env = {"FILE": "$(location :made)", "MODE": "one"})
`,
  "odd/mine.txt": "1",
  "odd/BUCK": `${LOAD}
check(name = "flaky", script = 'test -z "$BROKEN"')
check(name = "edits", script = 'test -e "$STATE/edited" || { touch "$STATE/edited"; echo 2 > "$1"; }', args = ["mine.txt"])
`,
};
const { project, bkTest } = createTestProject(FILES);
const BOTH = ["direct", "indirect"];

async function ran(...args) {
  const result = await bkTest(...args);
  assert.equal(result.exitCode, 0, result.stderr);
  return result.ran;
}

test("a pass is remembered, in other checkouts too", async () => {
  assert.deepEqual(await ran("//:"), BOTH);
  const again = await bkTest("//:");
  assert.deepEqual(again.ran, []);
  assert.match(again.stderr, /2 tests passed \(2 from the cache\)/);
  const other = await createTestProject(FILES, { cacheDir: project.cacheDir }).bkTest("//:");
  assert.deepEqual([other.exitCode, other.ran], [0, []]);
});

test("--no-cache runs the tests again, and builds nothing again", async () => {
  assert.deepEqual(await ran("//:", "--no-cache"), BOTH);
  assert.deepEqual((await project.ran()).commands, ["root//:direct test.run", "root//:indirect test.run"]);
  assert.match((await project.bk("log", "what-ran")).stdout, /^test\.run\troot\/\/:direct /m);
});

test("a changed input, variable or argument runs exactly the tests that have it", async () => {
  project.write({ "direct.txt": "2", "source.txt": "1, and more that makes no difference" });
  assert.deepEqual(await ran("//:"), ["direct"]);
  project.write({ "source.txt": "2" });
  assert.deepEqual(await ran("//:"), ["indirect"]);
  project.edit("BUCK", '"one"', '"two"');
  assert.deepEqual(await ran("//:"), ["indirect"]);
  project.edit("BUCK", ", in_cell = True", "");
  assert.deepEqual(await ran("//:"), ["direct"]);
  assert.deepEqual(await ran("//:", "--", "--env", "A=1"), BOTH);
  assert.deepEqual(await ran("//:", "--", "--test-arg", "more"), BOTH);
  assert.deepEqual(await ran("//:", "--", "--timeout", "500"), BOTH);
});

test("a failure is never remembered, and drops the pass before it", async () => {
  assert.deepEqual(await ran("//odd:flaky"), ["flaky"]);
  // bk sees no change in an inherited variable.
  const broken = { env: { BROKEN: "yes" } };
  assert.equal((await bkTest("//odd:flaky", "--no-cache", broken)).exitCode, 32);
  assert.equal((await bkTest("//odd:flaky", broken)).exitCode, 32);
  assert.deepEqual(await ran("//odd:flaky"), ["flaky"]);
});

test("a pass is not remembered if an input changed while it ran", async () => {
  assert.match((await bkTest("//odd:edits")).stderr, /`odd\/mine.txt` changed during the build/);
  project.write({ "odd/mine.txt": "1" });
  assert.deepEqual(await ran("//odd:edits"), ["edits"]);
});
