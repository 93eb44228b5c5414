// Opens the cache, the event logs and the Maven lock that the released bk wrote. `record.sh` makes the archive.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { createProject } from "../support/project.js";

const project = createProject({}, { from: join(import.meta.dirname, "project") });
execFileSync("tar", ["-xzf", join(import.meta.dirname, "0.1.0.tar.gz"), "-C", project.path("..")]);
const isSameKindOfMachine = process.platform === "linux" && process.arch === "x64";

test("its logs are read whole", async () => {
  const read = async (...args) => (await project.bk("log", ...args)).stdout;
  const [path] = (await read("path", "--recent", "1")).split("\n");
  assert.match(path, /_build_.*\.zst$/);
  const lines = (await read("show", path)).trimEnd().split("\n").map(JSON.parse);
  assert.deepEqual(lines[0].command_line_args, ["bk", "build", "//:small", "//:large"]);
  assert.equal(lines.at(-1).Result.exit_code, 0);
  assert.equal((await read("what-ran", path)).match(/\tlocal\t.*bin\/numbers.sh/g).length, 2);
  assert.match(await read("why", "--log", path), /root\/\/:large .*\n {2}it had not run/);
  assert.match(await read("critical-path", path), /numbers/);
  assert.match(await read("what-failed", "--show-std-err"), /root\/\/:broken.*nothing to count/s);
});

test("its results are reused", { skip: !isSameKindOfMachine && "the keys are for Linux on x86-64" }, async () => {
  project.remove("buck-out");
  // That release did not observe commands, so its results serve only builds that do not either.
  const unobserved = ["-c", "bk.observe_reads=false"];
  const { stderr } = await project.bk("build", "//:small", "//:large", ...unobserved);
  assert.match(stderr, /0 commands ran, 2 from the cache/);
  assert.equal(project.read(await project.output("//:small", ...unobserved)), "1234567\n".repeat(2));
  assert.equal(project.read(await project.output("//:large", ...unobserved)), "1234567\n".repeat(20_000));
});

test("its Maven lock is still up to date, and its build files load", async () => {
  const maven = createProject({}, { from: project.path("../maven") });
  await maven.bk("maven", "lock", "--check");
  assert.match((await maven.bk("maven", "tree")).stdout, /junit:junit.*4\.13\.2.*hamcrest-core.*1\.3/s);
  const { stdout } = await maven.bk("uquery", "deps(//third-party/java:junit)");
  assert.match(stdout, /root\/\/third-party\/java\/org.hamcrest:hamcrest-core/);
});
