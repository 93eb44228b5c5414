// What is hashed while a command still runs.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "node:test";
import { RunningCode } from "../../src/execution/cache/reads/running-code.ts";

const skip = !existsSync(`/proc/self/task/${process.pid}/children`) && "this system does not list a process's children";

test("the programs of a command and of its children are hashed, unless they are in the project", {
  skip,
}, async (t) => {
  const node = realpathSync(process.execPath);
  const script = 'console.log("started"); process.stdin.resume()';
  const shell = spawn("/bin/sh", ["-c", '"$0" -e "$1"; exit', node, script]);
  t.after(() => shell.stdin.end());
  await once(shell.stdout, "data");
  const hashedFor = (root) =>
    new Promise((resolve) => {
      const paths = [];
      new RunningCode(root, { stateAt: (path) => paths.push(path) && resolve(paths) }).started("compile");
    });
  const hashed = await hashedFor("/project");
  assert.ok(hashed.includes(node) && hashed.includes(realpathSync("/bin/sh")), `${hashed}`);
  assert.ok(!(await hashedFor(dirname(node))).includes(node));
});
