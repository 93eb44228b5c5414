// A secret reaches no log and no report, be it from the command that was given it or through the cache.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createTestProject, LOAD } from "./fixture.js";

const { project, bkTest } = createTestProject({
  BUCK: `${LOAD}
generate(name = "input", script = 'echo "built with $API_TOKEN" >&2; echo "$SIGNING_KEY" | sed "s/^/> /" >&2; echo')
check(name = "inherits", args = [":input"], script = 'echo "tested with $API_TOKEN"')
check(name = "given", script = 'echo "given $DB_PASS at $LEVEL"; exit 1')
`,
});
const env = { API_TOKEN: "s3cr3t-token", SIGNING_KEY: "s3cr3t-line-one\ns3cr3t-line-two\n" };

/** All that bk has written, with the latest log as text. */
async function everythingWritten() {
  const files = [project.cacheDir, project.path("buck-out")]
    .flatMap((folder) => fs.readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => fs.readFileSync(join(parentPath, name), "latin1"));
  return [(await project.bk("log", "show")).stdout, project.read("report.xml"), ...files].join("\n");
}

test("what is given with --env is shown, but not written", async () => {
  const given = ["--env", "DB_PASS=s3cr3t'\"pass", "--env=PIN_KEY=s3cr3t", "--env", "LEVEL=very-verbose"];
  const { stderr } = await bkTest(":given", ":inherits", "--xml", "report.xml", "--", ...given, { env });
  assert.match(stderr, /given s3cr3t'"pass/);
  assert.match(project.read("report.xml"), /given &lt;hidden&gt; at very-verbose/);
  assert.equal((await everythingWritten()).match(/.{0,80}s3cr3t.{0,20}/), null);
});

test("a daemon that was never given a secret does not get it from the cache", async () => {
  await bkTest(":inherits", { env });
  await project.bk("kill");
  assert.deepEqual((await bkTest(":inherits", "--xml", "report.xml")).ran, []);
  const written = await everythingWritten();
  assert.match(project.read("report.xml"), /tested with &lt;hidden&gt;/);
  assert.match(written, /"cmd_stderr":"built with <hidden>\\n> <hidden>\\n> <hidden>/);
  assert.equal(written.match(/.{0,80}s3cr3t.{0,20}/), null);
});
