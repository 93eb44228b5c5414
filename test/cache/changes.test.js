// Under each watcher, `bk build //...` follows edits to sources and puts damaged outputs right.

import assert from "node:assert/strict";
import fs from "node:fs";
import { describe, test } from "node:test";
import { buildFile, RULES, targetsThatRan } from "../build/rules.js";
import { createProject } from "../support/project.js";

const PACKAGE = buildFile(`shell(name = "copy", srcs = ["in.txt"])`);

for (const watcher of ["notify", "chokidar", "fs_hash_crawler"]) {
  describe(watcher, () => {
    const p = createProject({
      ".buckconfig": `[cells]\nroot = .\n[buck2]\nfile_watcher = ${watcher}\n`,
      "rules.bzl": RULES,
      "a/BUCK": PACKAGE,
      "a/in.txt": "one",
    });
    let output;

    test("an edit, a new package and a renamed one are built", async () => {
      output = await p.output("//a:copy");
      p.write({ "a/in.txt": "two" });
      await p.bk("build", "//...");
      assert.equal(p.read(output), "two");

      p.write({ "new/deep/BUCK": PACKAGE, "new/deep/in.txt": { symlink: "../../a/in.txt" } });
      await p.bk("build", "//...");
      fs.renameSync(p.path("new"), p.path("old"));
      p.write({ "a/in.txt": "three" });
      await p.bk("build", "//...");
      assert.deepEqual(await targetsThatRan(p), ["a:copy", "old/deep:copy"]);
      assert.equal(p.read(output.replace("/a/__copy__/", "/old/deep/__copy__/")), "three");
    });

    test("a damaged output comes back from the cache", async () => {
      for (const damage of [() => fs.writeFileSync(output, "wrong"), () => p.remove("buck-out")]) {
        damage();
        await p.bk("build", "//...");
        assert.equal(p.read(output), "three");
      }
      assert.deepEqual(await targetsThatRan(p), []);
    });
  });
}
