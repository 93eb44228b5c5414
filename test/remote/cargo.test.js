// An imported Cargo workspace on the real server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createCargoRepository } from "../support/cargo.js";
import { needs, REPOSITORY } from "../support/project.js";
import { origins } from "../support/remote.js";
import { startServer } from "./support/server.js";

const tools = needs("cargo", "cc", "ar");
const sysroot = tools.skip ? undefined : execFileSync("rustc", ["--print=sysroot"], { encoding: "utf8" }).trim();
// A worker has no rustup settings, so it gets the compiler itself, and Node for running build scripts.
const programs = [`${sysroot}/bin`, dirname(process.execPath)];
const shared = [sysroot, programs[1]].filter((path) => path && !/^\/usr(\/|$)/.test(path));
const server = await startServer({ shared });

async function checkOut() {
  const project = createCargoRepository(
    {},
    { from: join(REPOSITORY, "examples/cargo"), env: { PATH: [...programs, process.env.PATH].join(":") } },
  );
  await project.bk("import");
  return project;
}

test("with --remote-only, examples/cargo is built and tested on the server", tools, async () => {
  const example = await checkOut();
  const flags = ["-c", "bk.action_env=PATH", "--remote-only", "--remote-executor", server.url];
  assert.match((await example.bk("test", "//...", ...flags)).stderr, /root\/\/tally:cli .*1 case passed/);
  assert.deepEqual(new Set(Object.values(await origins(example))), new Set(["remote"]));
  const { stdout } = await example.bk("run", "//tally", ...flags, "--", "tally/tests/sample.txt");
  assert.equal(stdout, "4 words, checksum 1183\n");
});

test("a result from rustc's incremental state stays on its machine", tools, async () => {
  const [first, second] = [await checkOut(), await checkOut()];
  const build = async (project) => {
    await project.bk("build", "//words", "--remote-cache", server.url);
    return (await project.ran()).commands;
  };
  await build(first);
  assert.deepEqual(await build(second), []);
  for (const project of [first, second]) {
    project.edit("words/src/lib.rs", '"the"]', '"this"]');
    assert.deepEqual(await build(project), ["root//words:words rustc target"]);
  }
});
