// What the tests of ordinary Python projects do, and what their settings say, in a uv project below the root.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { instants } from "../support/log.js";
import { needs, temporaryDirectory } from "../support/project.js";
import { needsPython } from "../support/toolchains.js";
import { createUvRepository, pyproject, servePackages, TINY_BUILD_SYSTEM, UV_BUILD_SYSTEM } from "../support/uv.js";

const tools = { ...needs("uv"), ...needsPython("pytest") };
const index = tools.skip ? undefined : await servePackages(["pytest"]);

const FILES = {
  "about.json": '"from above"',
  "app/pyproject.toml": pyproject(
    "app",
    `dependencies = ["helper"]
[dependency-groups]
dev = ["pytest"]
[tool.uv.sources]
helper = { path = "libs/helper", editable = true }
[tool.about]
path = "../about.json"
[tool.pytest.ini_options]
addopts = "-p no:cacheprovider --strict-config --basetemp=scratch --junitxml=report.xml"
${TINY_BUILD_SYSTEM}`,
  ),
  "app/build.sh": 'echo "ABOUT = $(cat ../about.json)" > src/app/_made.py',
  "app/src/app/__init__.py": "",
  "app/src/app/late.py": '""">>> WORD\n\'wrong\'\n"""\nWORD = "late"\n',
  "app/libs/helper/pyproject.toml": pyproject("helper", UV_BUILD_SYSTEM),
  "app/libs/helper/src/helper/__init__.py": "",
  "app/libs/helper/test_helper.py": "def test_helper(): import helper\n",
  // A first try that fails, as pytest-rerunfailures reports it.
  "app/libs/helper/conftest.py": `import pytest
def pytest_configure(config): config.pluginmanager.register(Retry())
class Retry:
    def pytest_runtest_protocol(self, item):
        place = dict(nodeid=item.nodeid, location=item.location)
        item.ihook.pytest_runtest_logstart(**place)
        item.ihook.pytest_runtest_logreport(report=pytest.TestReport(*place.values(), {}, "rerun", "failed", "call"))
        item.ihook.pytest_runtest_logfinish(**place)
`,
  "app/tests/test_app.py": `import importlib.util, os, sys
from unittest import mock
sys.path.insert(0, os.path.dirname(__file__) + "/../src")
def test_generated():
    from app._made import ABOUT
    assert ABOUT == "from above"
def test_import_among_mocks(tmp_path):
    with mock.patch("builtins.open", mock.mock_open(read_data="x")) as opened, mock.patch("os.makedirs") as made:
        from app.late import WORD
    assert (WORD, opened.called, made.called) == ("late", False, False)
def test_variables():
    assert "MODE" not in os.environ and dict(os.environ) and os.environ.copy()
    assert not importlib.util.find_spec("foreign")
`,
  "app/.shared/test_linked.py": "def test_linked(): pass\n",
  "app/tests/linked": { symlink: "../.shared" },
  "testdata/sample/pyproject.toml": pyproject("sample", 'dependencies = ["absent"]'),
  "testdata/sample/uv.lock": "version = 1\n",
};

describe("a uv project below the root", tools, () => {
  let project;
  const resultsOf = async (env = {}) => {
    const { stderr } = await project.run("test", "//...", { env });
    const cases = instants(await project.log(), "TestResult").flatMap(({ cases = [] }) => cases);
    return { stderr, names: cases.map(({ name }) => name.split("::").at(-1)).sort() };
  };

  before(async () => {
    project = createUvRepository(FILES, { index });
    await project.uv("lock", "--project", "app");
    assert.match((await project.bk("import")).stderr, /1 other uv project left out: testdata\/sample/);
  });

  test("gives the cases of pytest, those of a path dependency and behind a link too, and writes no shared file", async () => {
    const { names, stderr } = await resultsOf();
    assert.doesNotMatch(stderr, /FAIL|error/);
    assert.deepEqual(names, [
      "test_generated",
      "test_helper",
      "test_import_among_mocks",
      "test_linked",
      "test_variables",
    ]);
    assert.ok(!project.exists("app/scratch") && !project.exists("app/report.xml"));
  });

  test("runs a test again when a variable that it read by name differs, and hides the machine's PYTHONPATH", async () => {
    const elsewhere = createUvRepository({ "foreign.py": "" }).root;
    const { stderr } = await resultsOf({ COLUMNS: "33", MODE: "other", PYTHONPATH: elsewhere, UV_LINK_MODE: "copy" });
    assert.match(stderr, /FAIL tests\/test_app.py::test_variables/);
    assert.match(stderr, /test_helper.py \(cached/);
    const env = { PYTHONPATH: elsewhere, UV_CACHE_DIR: temporaryDirectory() };
    await project.bk("test", "//app:tests/test_app.py", "--no-cache", { env });
    assert.match((await project.bk("test", "//app:tests/test_app.py")).stderr, /cached/);
  });

  test("collects what PYTEST_ADDOPTS adds", async () => {
    const { stderr } = await project.run("test", "//app:py/tests/other", {
      env: { PYTEST_ADDOPTS: "--doctest-modules" },
    });
    assert.match(stderr, /FAIL src\/app\/late.py::app.late/);
  });

  test("takes the lock file as it is under UV_FROZEN", async () => {
    const env = { UV_DEFAULT_INDEX: index.replace("/simple", "/mirror") };
    assert.match((await project.fails("targets", "//app:", { env })).stderr, /uv lock/);
    await project.bk("test", "//app:tests/test_app.py", { env: { ...env, UV_FROZEN: "1" } });
  });

  test("gives a backend the directory of a listed package that has only data", async () => {
    const listing = '[tool.setuptools]\npackages = ["helper", "helper.pages"]\n';
    project.write({
      "app/libs/helper/pyproject.toml": FILES["app/libs/helper/pyproject.toml"] + listing,
      "app/libs/helper/src/helper/pages/a.html": "",
    });
    const { stdout } = await project.bk("uquery", "//app:py/editable/helper", "-a", "module_names");
    assert.match(stdout, /helper\/pages\/a\.html/);
  });

  test("takes no group, extra or description for a setting of the backend", async () => {
    const modulesRead = async (rest) => {
      project.write({ "app/libs/helper/pyproject.toml": pyproject("helper", `${rest}\n${UV_BUILD_SYSTEM}`) });
      const { stdout } = await project.bk("uquery", "//app:py/editable/helper", "-a", "^srcs$", {
        env: { UV_FROZEN: "1" },
      });
      return stdout.match(/\w+\.py\b/g) ?? [];
    };
    const metadata = `description = "Web hooks"
[project.optional-dependencies]
data = []
[dependency-groups]
build = []`;
    assert.deepEqual(await modulesRead(metadata), []);
    assert.deepEqual(await modulesRead(`${metadata}\n  [tool.uv.build-backend]\n  data = {}`), ["__init__.py"]);
  });
});
