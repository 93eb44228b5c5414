// An imported Go module on the real server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { createGoRepository } from "../support/go.js";
import { needs, REPOSITORY } from "../support/project.js";
import { origins } from "../support/remote.js";
import { startServer } from "./support/server.js";

const tools = needs("go");
const root = tools.skip ? "/usr" : execFileSync("go", ["env", "GOROOT"], { encoding: "utf8" }).trim();
const server = await startServer({ shared: /^\/usr(\/|$)/.test(root) ? [] : [root] });

test("with --remote-only, the Go part of examples/languages is built and tested on the server", tools, async () => {
  const from = join(REPOSITORY, "examples/languages/greeter");
  const example = createGoRepository({}, { from, env: { PATH: `${root}/bin:${process.env.PATH}` } });
  await example.bk("import");
  const flags = ["-c", "bk.action_env=PATH", "--remote-only", "--remote-executor", server.url];
  assert.match((await example.bk("test", "//...", ...flags)).stderr, /greet_test .*1 case passed/);
  assert.deepEqual(new Set(Object.values(await origins(example))), new Set(["remote"]));
  assert.equal((await example.bk("run", "//:greeter", ...flags, "--", "Ada")).stdout, "Hello, Ada!\n");
});
