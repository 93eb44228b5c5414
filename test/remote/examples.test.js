// The examples, from the remote cache and on remote workers.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { needsJava } from "../support/java.js";
import { resolveWithMaven } from "../support/java-example.js";
import { mirrorXml, serveRepository, writeSettings } from "../support/maven.js";
import { createProject, needs, REPOSITORY } from "../support/project.js";
import { downloaded, origins } from "../support/remote.js";
import { startServer } from "./support/server.js";

const server = await startServer();
const checkOut = (name) => createProject({}, { from: join(REPOSITORY, "examples", name) });

/** Builds in one checkout and then in another, which must run nothing. Returns that one. */
async function buildFromCache(first, second, target, betweenBuilds = () => {}) {
  await first.bk("build", target, "--remote-cache", server.url);
  const { commands } = await first.ran();
  betweenBuilds();
  const { stdout } = await second.bk("build", target, "--show-simple-output", "--remote-cache", server.url);
  const ran = await second.ran();
  assert.ok(commands.length > 1);
  assert.deepEqual(ran.commands, []);
  assert.deepEqual(
    ran.cached.filter((name) => !name.includes(" download_file ")),
    commands,
  );
  assert.deepEqual(await downloaded(second), [stdout.trim()]);
  return second;
}

test(
  "a second checkout takes examples/cxx from the cache, and downloads only the program",
  needs("c++", "ar"),
  async () => {
    const second = await buildFromCache(checkOut("cxx"), checkOut("cxx"), "//app:median");
    const { stdout } = await second.bk(
      "run",
      "//app:median",
      "--remote-cache",
      server.url,
      "--",
      "3",
      "1",
      "4",
      "1",
      "5",
    );
    assert.equal(stdout, "3\n");
  },
);

test("with --remote-only, examples/cxx is built and tested on the server", needs("c++", "ar"), async () => {
  const example = checkOut("cxx");
  const flags = ["--remote-only", "--remote-executor", server.url];
  assert.equal((await example.bk("run", "//app:median", ...flags, "--", "3", "1", "4", "1", "5")).stdout, "3\n");
  assert.deepEqual(await origins(example), { median: "remote", stats: "remote" });
  await example.bk("test", "//...", ...flags);
  assert.deepEqual(new Set(Object.values(await origins(example))), new Set(["remote"]));

  example.write({ BUCK: 'genrule(name = "tied", out = "o", cmd = "touch $OUT", remote = False)' });
  assert.match((await example.fails("build", "//:tied", ...flags)).stderr, /`local_only = True`/);
});

test(
  "coverage and cases are the same from a worker, and from another machine's pass",
  needs("g++", "gcov"),
  async () => {
    const measure = async (...flags) => {
      const project = checkOut("cxx");
      project.edit("toolchains/BUCK", 'name = "cxx",', 'name = "cxx", compiler_type = "gcc",');
      const script = `echo '<testsuite><testcase name="日本"/></testsuite>' > $XML_OUTPUT_FILE`;
      project.write({ BUCK: `sh_test(name = "xml", args = ["sh", "-c", ${JSON.stringify(script)}])` });
      const { stdout, stderr } = await project.bk("test", "//...", "--coverage", "--coverage-output", "-", ...flags);
      assert.match(stderr, /root\/\/:xml .*: 1 case passed/);
      return { stdout, origins: new Set(Object.values(await origins(project))) };
    };
    const here = await measure("--remote-cache", server.url);
    assert.match(here.stdout, /^SF:stats\/median.cpp$/m);
    assert.deepEqual(await measure("--remote-cache", server.url), { ...here, origins: new Set(["remote cache"]) });
    assert.deepEqual(await measure("--remote-only", "--remote-executor", server.url), {
      ...here,
      origins: new Set(["remote"]),
    });
  },
);

test("a second checkout takes examples/java from the cache, and downloads only the jar", needsJava(), async () => {
  const mirror = await serveRepository(join(resolveWithMaven(), "repository"));
  const first = checkOut("java");
  writeSettings(first, mirrorXml(mirror.url));
  await first.bk("maven", "lock");
  const second = createProject({}, { from: first.root });
  writeSettings(second, mirrorXml(mirror.url));
  await buildFromCache(first, second, "//modules/app:tally", () => mirror.requests.splice(0));
  assert.deepEqual(mirror.requests, []);
  const { stdout } = await second.bk("run", "//modules/app:tally", "--remote-cache", server.url, "--", "a", "a");
  assert.equal(stdout, '{"total":2,"counts":{"a":2}}\n');
});
