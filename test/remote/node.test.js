// An imported npm workspace with the real server.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { createNodeRepository, targetsThatRan } from "../support/node.js";
import { needs, REPOSITORY } from "../support/project.js";
import { startServer } from "./support/server.js";

const server = await startServer();

test("another machine installs for itself, and shares the results of scripts", needs("npm"), async () => {
  const [first, second] = [1, 2].map(() => createNodeRepository({}, { from: join(REPOSITORY, "examples/node") }));
  const flags = ["--remote-cache", server.url];
  // Scripts stay on this machine even if there are workers.
  await first.bk("test", "//...", "--remote-executor", server.url);
  assert.match((await second.bk("test", "//...", ...flags)).stderr, /2 tests passed/);
  assert.deepEqual(await targetsThatRan(second), ["//:node_modules"]);
  second.write({ "packages/stats/src/median.js": "export const median = () => -1;\n" });
  assert.match((await second.run("test", "//...", ...flags)).stderr, /2 failed/);
});
