// `bk lsp` with a real editor, under bk's prelude.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { BK, createProject, needs } from "../support/project.js";

test("Neovim gets diagnostics, a completion, a definition and a rename", needs("nvim"), async () => {
  const app = 'genrule(name = "app", out = "é😀", cmd = "cp $(location //lib:utils) $OUT")\n';
  const lib = '\ufeff# Tools.\r\ngenrule(out = "😀", name = "utils", cmd = "touch $OUT", visibility = ["PUBLIC"])\r\n';
  const project = createProject({ ".buckconfig": null, "app/BUCK": app, "lib/BUCK": lib });
  await project.bk("init");
  const script = join(import.meta.dirname, "neovim.lua");
  const run = promisify(execFile)("nvim", ["--headless", "--clean", "-n", "-c", "lua dofile(vim.env.SCRIPT)"], {
    cwd: project.root,
    env: { ...project.env, BK_PROGRAM: BK, SCRIPT: script },
  });
  run.child.stdin.end();
  assert.deepEqual(JSON.parse((await run).stdout), {
    diagnostic: [
      "//lib:utlis",
      "root//app:b depends on root//lib:utlis, which does not exist\ndid you mean root//lib:utils?",
    ],
    completion: ["//lib:utils"],
    definition: ["lib/BUCK", 1],
  });
  assert.equal(project.read("app/BUCK"), app.replace("utils", "tools"));
  assert.equal(project.read("lib/BUCK"), lib.replace("utils", "tools"));
});
