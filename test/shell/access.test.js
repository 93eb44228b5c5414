// What stays private, and what a build cannot reach.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scriptProject, scripts } from "./fixture.js";

const NOBODY = 65534;
// The cache's own directory may be one that others can enter, as on a CI runner.
// TMPDIR may be private.
const cacheDir = fs.mkdtempSync("/tmp/bk-cache-");
const project = scriptProject({}, { cacheDir });
process.on("exit", () => fs.rmSync(cacheDir, { recursive: true, force: true }));

test("another user can reach neither the socket nor the store", async () => {
  project.write({ "large/BUCK": scripts({ large: 'head -c 100000 /dev/zero > "$1"' }) });
  await project.bk("build", "//large:");
  const daemon = (await project.bk("debug", "daemon-dir")).stdout.trimEnd();
  const folders = [daemon, ...fs.readdirSync(cacheDir).map((name) => join(cacheDir, name))];
  assert.ok(folders.length > 1);
  for (const folder of folders) assert.equal(fs.statSync(folder).mode & 0o77, 0, folder);
  if (process.getuid() !== 0) return;
  fs.chmodSync(cacheDir, 0o755);
  const canList = (path) => spawnSync("ls", [path], { uid: NOBODY, gid: NOBODY }).status === 0;
  assert.deepEqual([cacheDir, ...folders].filter(canList), [cacheDir]);
});

test("secrets reach no log, even if a command prints them", async () => {
  const words = `"https://me:hunter2@example.invalid/f?v=1&token=hunter3" "Authorization: Bearer hunter4"`;
  project.write({ "leak/BUCK": scripts({ leak: `echo "$CI_TOKEN" ${words} >&2; exit 1` }) });
  const env = { CI_TOKEN: 'hunter5"quoted', PLAIN: "hunter6", SOME_KEY: "trace_id" };
  const settings = ["a.api_token=hunter7", "a.http_headers=x-own: hunter8", "bk.action_env=CI_TOKEN,PLAIN"];
  await project.fails("build", "//leak:", ...settings.flatMap((setting) => ["-c", setting]), { env });
  const log = await project.log();
  assert.match(
    JSON.stringify(log),
    /https:\/\/<hidden>@example.invalid\/f\?v=1&token=<hidden> Authorization: <hidden>/,
  );
  assert.ok(log[1].Event.trace_id);
  const daemon = (await project.bk("debug", "daemon-dir")).stdout.trimEnd();
  assert.doesNotMatch(JSON.stringify(log) + project.read(join(daemon, "daemon.log")), /hunter/);
});

test("no declared path leads out of buck-out", async () => {
  const up = "../".repeat(8);
  const attempts = [
    `a.write("${up}x", "")`,
    'a.write("/x", "")',
    `a.write("a/${up}x", "")`,
    `a.write(a.declare_output("${up}", "x"), "")`,
    `a.write(a.declare_output("d", dir = True).project("${up}x").as_output(), "")`,
    `a.copied_dir("d", {"${up}x": a.write("f", "")})`,
    'a.symlinked_dir("d", {"/x": a.write("f", "")})',
    `a.run(["true", a.declare_output("o").as_output()], category = "c", metadata_env_var = "M", metadata_path = "${up}x")`,
  ];
  project.write({
    "out/rules.bzl": `ATTEMPTS = [${attempts.map((attempt) => `lambda a: ${attempt}`).join(", ")}]
escape = rule(impl = lambda ctx: [DefaultInfo(ATTEMPTS[ctx.attrs.n](ctx.actions))], attrs = {"n": attrs.int()})`,
    "out/BUCK":
      'load(":rules.bzl", "ATTEMPTS", "escape")\n[escape(name = "n%d" % n, n = n) for n in range(len(ATTEMPTS))]',
    "name/BUCK": scripts({ [`a/${up}x`]: 'echo > "$1"' }),
  });
  const { stderr } = await project.fails("build", "//out:", "--keep-going");
  const errors = stderr.split(/^error: /m).slice(1);
  assert.equal(errors.length, attempts.length, stderr);
  for (const error of errors) assert.match(error, /^.*(`\.\.`|relative)/);
  assert.match((await project.fails("build", "//name:")).stderr, /cannot be the name of a target/);
});
