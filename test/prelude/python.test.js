// The prelude's Python rules, with the real interpreter.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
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

  test("a program shares a namespace with installed packages, and its modules with child interpreters", async () => {
    project.write({
      "site/acme/cloud/__init__.py": "NAME = 'installed'",
      "site/legacy/theirs.py": "",
      // What a -nspkg.pth file does.
      "site/sitecustomize.py": "import legacy",
      "n/mine.py": "NAME = 'mine'\ndef name(): return NAME",
      "n/inner.py": "import importlib.util\nprint(importlib.util.find_spec('acme.mine'))",
      "n/main.py": `import multiprocessing, subprocess, sys, acme.cloud, acme.mine, legacy.mine, legacy.theirs
if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(acme.cloud.NAME, pool.apply(acme.mine.name), flush=True)
    subprocess.check_call([sys.executable, "-c", "import acme.mine, acme.cloud; print(acme.mine.NAME)"])
    subprocess.check_call(sys.argv[1])`,
      "n/BUCK": `
python_library(name = "mine", base_module = "", srcs = {"acme/mine.py": "mine.py", "legacy/mine.py": "mine.py"})
python_binary(name = "main", main = "main.py", deps = [":mine"])
python_binary(name = "inner", main = "inner.py")`,
    });
    const outputs = await project.json("build", "//n:main", "//n:inner", "--show-full-json-output");
    const { stdout, stderr } = spawnSync(outputs["root//n:main"], [outputs["root//n:inner"]], {
      cwd: "/",
      env: { PATH: process.env.PATH, HOME: process.env.HOME, PYTHONPATH: project.path("site") },
      encoding: "utf8",
    });
    assert.equal(stdout, "installed mine\nmine\nNone\n", stderr);
    assert.deepEqual(fs.readdirSync(join(dirname(outputs["root//n:main"]), "__modules__/acme")).sort(), [
      "__init__.py",
      "mine.py",
    ]);
  });

  test("plain functions and classes are tests unless they are helpers, and one that cannot run does not pass", async () => {
    const passing = "import unittest\nclass Fine(unittest.TestCase):\n    def test_fine(self): pass\n";
    project.write({
      "t/good.py": `import unittest, unittest.mock
ready = []
def setup_module(): ready.append(1)
def testing_helper(port): raise Exception()
def test_plain(): assert ready
async def test_async(): pass
@unittest.mock.patch("os.getcwd")
def test_patched(getcwd): pass
class TestPlain:
    def setup_method(self): self.value = 1
    def test_value(self): assert self.value
class TestMixin:
    def test_mixed(self): self.assertTrue(True)
class Mixed(TestMixin, unittest.TestCase): pass
class Awaited(unittest.IsolatedAsyncioTestCase):
    async def test_awaited(self): pass`,
      "t/bad.py": `${passing}    async def test_unawaited(self): pass
def test_wrong(): assert False
async def test_wrong_later(): assert False
def test_fixture(tmp_path): pass
def test_generator(): yield
class TestOuter:
    class TestInner:
        def test_nested(self): assert False`,
      "t/mixin.py": "class TestMixin:\n    def test_mixed(self): self.assertTrue(True)",
      "t/library.py": "def test_connection(): raise OSError()",
      "t/helped.py": `import io, os, sys, unittest, unittest.mock
from t.library import test_connection
from t.mixin import TestMixin
try:
    import pytest
except ImportError: pass
def test_round_trip(value): pass
def test_values(): yield 1
def test_main(): unittest.main()
class TestServer:
    def __init__(self, port): pass
    def test_port(self): pass
def check(): test_round_trip(TestServer(next(test_values()))); test_connection()
class Helped(TestMixin, unittest.TestCase):
    def test_helpers(self): self.assertRaises(OSError, check)
    def test_stream(self): self.assertIsInstance(sys.stdout, io.TextIOBase)
    def test_closes(self): os.closerange(3, 64)
    @unittest.mock.patch("json.dumps")
    def test_patches(self, dumps): print("x"); dumps.assert_not_called()
if __name__ == "__main__": test_main()`,
      "t/fine.py": passing,
      "t/leaves.py": `${passing}import sys\nsys.exit(0)`,
      "t/main.py": `${passing}if __name__ == "__main__": unittest.main()`,
      "t/BUCK": `
[python_test(name = name, srcs = [name + ".py"]) for name in ["good", "bad", "leaves"]]
python_library(name = "library", srcs = ["library.py"])
python_test(name = "helped", srcs = ["mixin.py", "helped.py"], deps = [":library"], args = ["--buffer"])
python_test(name = "hidden", base_module = "", srcs = {"fine.py": "fine.py", "os.py": "bad.py"})
python_test(name = "standard", base_module = "ast", srcs = ["fine.py"])
python_test(name = "idle", srcs = ["fine.py"], main_module = "t.fine")
python_test(name = "main", srcs = ["main.py"], main_module = "t.main")`,
    });
    const outputs = await project.json("build", "//t:", "--show-full-json-output");
    for (const [name, status, pattern] of [
      ["good", 0, /Ran 6 tests/],
      ["bad", 1, /test_fixture takes arguments.*Ran 7 tests.*failures=4, errors=2/s],
      ["leaves", 1, /the tests did not finish/],
      ["hidden", 1, /the tests in os cannot run/],
      ["standard", 0, /Ran 1 test/],
      ["idle", 1, /t.fine defines Fine and runs nothing/],
      ["main", 0, /Ran 1 test/],
    ]) {
      const result = spawnSync(outputs[`root//t:${name}`], { encoding: "utf8" });
      assert.match(result.stderr, pattern);
      assert.equal(result.status, status, name);
    }
    assert.match((await project.bk("test", "//t:helped")).stderr, /: 5 cases passed\n/);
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
