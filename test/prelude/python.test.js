// The prelude's Python rules, with the real interpreter.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";

describe("Python rules", needs("python3"), () => {
  const project = createProject({}, { from: join(REPOSITORY, "examples/python"), name: "it's a project" });
  const printed = async (...args) => (await project.bk("run", ...args)).stdout;

  test("the example's program runs from any directory and through a link, and its test passes", async () => {
    const link = join(temporaryDirectory(), "top");
    fs.symlinkSync(await project.output("//app:top"), link);
    assert.equal(spawnSync(link, ["the", "the", "a $b"], { cwd: "/", encoding: "utf8" }).stdout, "a $b\n");
    const tested = await project.bk("test", "//...", "--", "--print-passing-details");
    assert.match(tested.stdout + tested.stderr, /Ran 2 tests/);
    assert.match((await project.bk("run", "//words:test", "--", "-k", "case")).stderr, /Ran 1 test/);
  });

  test("modules are named by base_module, and only declared ones can be imported", async () => {
    project.write({
      "p/deep.py": "VALUE = 7",
      "p/stray.py": "",
      "p/run.py": `import importlib.util, pkgutil, acme.util.renamed as deep
def go():
    print(deep.VALUE, pkgutil.get_data("acme.util", "data/note.txt").decode(), importlib.util.find_spec("stray"), __name__)
if __name__ == "__main__":
    go()`,
      "p/note": "noted",
      "p/BUCK": `
python_library(name = "deep", base_module = "acme.util", srcs = {"renamed.py": "deep.py"}, resources = {"data/note.txt": "note"})
python_library(name = "run", base_module = "", srcs = ["run.py"], deps = [":deep"])
python_binary(name = "module", main_module = "run", deps = [":run"])
python_binary(name = "function", main_function = "run.go", deps = [":run"])
python_binary(name = "both", main = "run.py", main_module = "run")
python_binary(name = "clash", main_module = "run", base_module = "", resources = {"run.py": "note"}, deps = [":run"])`,
    });
    assert.equal(await printed("//p:module"), "7 noted None __main__\n");
    assert.equal(await printed("//p:function"), "7 noted None run\n");
    const { stderr } = await project.fails("build", "--keep-going", "//p:both", "//p:clash");
    assert.match(stderr, /exactly one of `main`, `main_module` and `main_function`/);
    assert.match(stderr, /two files would be at `run.py`/);
  });

  test("a test fails when a case fails, and when it has none", async () => {
    project.edit("words/count.py", "map(str.lower, words)", "words");
    const failed = await project.run("test", "//words:test");
    assert.equal(failed.exitCode, 32);
    assert.match(failed.stdout + failed.stderr, /FAIL: test_ignores_case/);
    project.write({ "words/count_test.py": "" });
    const empty = await project.run("run", "//words:test");
    assert.equal(empty.exitCode, 1);
    assert.match(empty.stderr, /no tests were found in: words.count_test/);
  });
});
