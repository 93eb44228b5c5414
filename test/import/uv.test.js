// One uv workspace with all kinds of dependencies, built and tested through `bk import`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { before, describe, test } from "node:test";
import { commitAll, initRepository } from "../support/git.js";
import { instants } from "../support/log.js";
import { needs } from "../support/project.js";
import { needsPython } from "../support/toolchains.js";
import { createUvRepository, pyproject, servePackages, TINY_BUILD_SYSTEM, UV_BUILD_SYSTEM } from "../support/uv.js";

const tools = { ...needs("uv", "cc", "git", "bwrap"), ...needsPython("pytest", "coverage") };
const saying = (name, word, rest = {}) => ({ name, files: { [`${name}.py`]: `WORD = "${word}"` }, ...rest });

const PACKAGES = [
  "pytest",
  "coverage",
  saying("number", "one"),
  saying("number", "two", { version: "2.0" }),
  saying("later", "added"),
  saying("manual", "docs"),
  saying("spice", "extra"),
  saying("windows", "no", { tag: "py3-none-win_amd64" }),
  { name: "ring-a", metadata: "Requires-Dist: ring-b", files: { "ring/a.py": "import ring.b" } },
  {
    name: "ring-b",
    metadata: 'Requires-Dist: ring-a\nProvides-Extra: hot\nRequires-Dist: spice; extra == "hot"',
    files: { "ring/b.py": "import spice\nWORD = spice.WORD" },
  },
  {
    name: "fancy",
    files: {
      "fancy.pth": "fancy_inner\n",
      "fancy_inner/fancy.py": "def main(): print('script')",
      "fancy-1.0.data/data/share/fancy.txt": "shared",
      "fancy-1.0.dist-info/entry_points.txt": "[console_scripts]\nfancy = fancy:main\n",
    },
  },
  {
    name: "answer",
    sdist: true,
    files: {
      "pyproject.toml": pyproject("answer", TINY_BUILD_SYSTEM),
      "build.sh": "echo 'int answer(void) { return 42; }' | cc -shared -fPIC -xc - -o src/answer/lib.so",
      "src/answer/__init__.py": "import ctypes\nVALUE = ctypes.CDLL(__path__[0] + '/lib.so').answer()",
    },
  },
];

const DEPENDENCIES = [
  "lib",
  "answer",
  "fancy",
  "ring-a",
  "ring-b[hot]",
  "number==1.0; sys_platform == 'win32'",
  "number==2.0; sys_platform != 'win32'",
  "windows; sys_platform == 'win32'",
];

const FILES = {
  ".gitignore": "__pycache__\n",
  "pyproject.toml": pyproject(
    "My_App",
    `dependencies = ${JSON.stringify(DEPENDENCIES)}
[project.scripts]
my-app = "my_app:main"
[dependency-groups]
dev = ["pytest"]
docs = ["manual"]
[tool.uv.workspace]
members = ["packages/*"]
[tool.uv.sources]
lib = { workspace = true }
[tool.pytest.ini_options]
testpaths = ["tests", "packages/*/tests"]
python_files = ["test_*.py", "check_*.py"]
addopts = "-m 'not slow' --doctest-glob=*.rst"
markers = ["slow"]
${UV_BUILD_SYSTEM}`,
  ),
  "src/my_app/__init__.py": `def main():
    import answer, lib, number, ring.a, sys
    print(answer.VALUE, lib.WORD, lib.BUILT, number.WORD, ring.b.WORD, *sys.argv[1:])
def unused():
    return 1
`,
  "packages/lib/pyproject.toml": pyproject("lib", TINY_BUILD_SYSTEM),
  "packages/lib/build.sh": "echo 'BUILT = \"made\"' > src/lib/_made.py",
  "packages/lib/src/lib/__init__.py": 'from ._made import BUILT\nWORD = "aaa"\n',
  "packages/lib/tests/check_lib.py": "import lib\ndef test_word(): assert lib.WORD.islower()\n",
  "tests/conftest.py": `import pytest
collect_ignore = ["test_broken.py"]
@pytest.fixture
def word(): return open("tests/word.txt").read()
`,
  "tests/word.txt": "hello",
  "tests/guide.rst": ">>> 1 + 1\n2\n",
  "tests/test_broken.py": "raise SystemError",
  "tests/test_data é.py": `import pytest
def test_word(word): assert word == "hello"
@pytest.mark.slow
def test_slow(): assert False
`,
  "tests/test_installed.py": `import importlib.metadata as metadata, importlib.util, subprocess, sys
def test_packages():
    import fancy
    assert metadata.version("my-app") == "1.0"
    assert open(sys.prefix + "/share/fancy.txt").read() == "shared"
def test_scripts():
    assert subprocess.check_output("fancy") == b"script\\n"
    assert subprocess.check_output("my-app").startswith(b"42")
def test_sees_nothing_else():
    assert not any(map(importlib.util.find_spec, ["pip", "manual", "windows"]))
    assert not any("site-packages" in path and not path.startswith(sys.prefix) for path in sys.path)
`,
  "tests/test_main.py": "import my_app\ndef test_main(): my_app.main()\n",
  "elsewhere/test_never.py": "raise SystemError",
  "tools/BUCK": `python_binary(name = "show", main = "show.py", deps = [":between", "//:manual"])
python_library(name = "between", deps = ["//:py/ring-b", "//packages/lib"])
python_test(name = "test", srcs = ["by_hand.py"], deps = ["//:pytest", "//:number"])
`,
  "tools/show.py": `import importlib.util, lib, manual, ring.a
print(lib.WORD, manual.WORD, ring.b.WORD, *map(importlib.util.find_spec, ["number", "pytest", "pip"]))
`,
  "tools/by_hand.py": "import number, pytest\ndef test_number(tmp_path): assert number.WORD == 'two'\n",
};

const index = tools.skip ? undefined : await servePackages(PACKAGES);

describe("an imported uv workspace", tools, () => {
  let project;
  let git;
  /** Gives the tests that were not cached. */
  const runTests = async (from = project, ...flags) => {
    const { stderr } = await from.bk("test", "//...", ...flags);
    return Array.from(stderr.matchAll(/^PASS root(\S+) \((?!cached)/gm), ([, label]) => label).sort();
  };

  before(async () => {
    project = createUvRepository(FILES, { index });
    await project.uv("lock");
    git = initRepository(project);
    assert.match((await project.bk("import")).stderr, /Found uv in \.: a workspace/);
    commitAll(git);
  });

  test("gives the cases of `uv run pytest`, and writes nothing into the checkout", async () => {
    await project.bk("test", "//:", "//packages/...");
    assert.equal(git("status", "--porcelain", "--ignored").trim(), "!! buck-out/");
    const results = instants(await project.log(), "TestResult");
    const ours = results.flatMap(({ cases = [] }) => cases.map(({ name }) => name));
    const { stdout } = await project.uv("run", "pytest", "-rA");
    const theirs = Array.from(stdout.matchAll(/^PASSED (.*)/gm), ([, name]) => name);
    assert.equal(theirs.length, 7);
    assert.deepEqual(ours.sort(), theirs.sort());
  });

  test("runs a script, and any command as `uv run` does", async () => {
    assert.equal((await project.bk("run", "//:my-app", "--", "it's")).stdout, "42 aaa made two extra it's\n");
    assert.equal((await project.bk("run", "//:py/env", "--", "fancy")).stdout, "script\n");
  });

  test("gives a hand-written rule only the packages that it depends on, from any group", async () => {
    assert.equal((await project.bk("run", "//tools:show")).stdout, "aaa docs extra None None None\n");
    // What uv and pytest have left in the checkout disturbs no other test.
    assert.deepEqual(await runTests(), ["//tools:test"]);
  });

  test("runs a test again only when something that it read has changed", async () => {
    project.edit("tests/test_main.py", "test_main", "test_new");
    assert.deepEqual(await runTests(), ["//:tests/test_main.py"]);
    project.write({ "tests/word.txt": "jello" });
    const { stderr } = await project.run("test", "//:tests/test_data_é.py");
    assert.match(stderr, /FAIL tests\/test_data é.py::test_word .* at tests\/test_data é.py:2\n.*'jello' == 'hello'/);
    project.write({ "tests/word.txt": "hello" });
  });

  test("uses no bytecode of an older text with the same size and time", async () => {
    const path = project.path("packages/lib/src/lib/__init__.py");
    const { atime, mtime } = fs.statSync(path);
    project.edit("packages/lib/src/lib/__init__.py", "aaa", "bbb");
    fs.utimesSync(path, atime, mtime);
    assert.match((await project.bk("run", "//:my-app")).stdout, /^42 bbb/);
  });

  test("chooses cases, and measures coverage although the lock file has no coverage.py", async () => {
    const { stderr } = await project.bk("test", "tests/test_installed.py", "--filter", "::test_packages$");
    assert.match(stderr, /test_installed.py .*: 1 case passed/);
    await project.bk("test", "//:tests/test_main.py", "//tools:test", "--coverage");
    const lcov = project.read("buck-out/v2/coverage.lcov");
    assert.match(lcov, /SF:src\/my_app\/__init__.py\n(.*\n)*?DA:3,1\nDA:4,1\nDA:5,0\n/);
    assert.match(lcov, /SF:tools\/by_hand.py\n(FN.*\n)*DA:1,1\nDA:2,1\n/);
    assert.doesNotMatch(lcov, /buck-out/);
  });

  test("follows a new file and `uv add`, and names the command for a lock file that is out of date", async () => {
    project.write({ "tests/test_later.py": "import later\ndef test_later(): assert later.WORD == 'added'\n" });
    await project.uv("add", "--no-sync", "--dev", "later");
    await project.bk("test", "//:tests/test_later.py");
    project.write({ "packages/new/pyproject.toml": pyproject("new") });
    assert.match(
      (await project.fails("build", "//...")).stderr,
      /uv.lock is out of date.*pyproject.toml:5.*`uv lock`/s,
    );
    project.remove("packages/new");
    const { stderr } = await project.fails("build", "//...", "-c", "uv.groups=doc");
    assert.match(stderr, /no such group.*did you mean `?docs/s);
  });

  test("runs in the sandbox", async () => {
    await project.bk("test", "//:tests/test_installed.py", "--sandbox");
  });

  test("runs no command in a second checkout, which then reads its own files", async () => {
    await runTests();
    await project.bk("build", "//:my-app");
    const { cacheDir, env } = project;
    const second = createUvRepository({ ".venv": null }, { from: project.root, cacheDir, env, name: "it's other" });
    await project.bk("kill");
    project.remove("");
    assert.deepEqual(await runTests(second), []);
    assert.deepEqual((await second.ran()).commands, []);
    second.edit("src/my_app/__init__.py", "answer.VALUE", "'second'");
    assert.match((await second.bk("run", "//:my-app")).stdout, /^second bbb made/);
    assert.deepEqual((await second.ran()).commands, []);
  });
});

describe("a uv project", tools, () => {
  test("takes pytest from an extra, follows its INI file, and checks a download against the lock file", async () => {
    const project = createUvRepository(
      {
        "pyproject.toml": pyproject("plain", '[project.optional-dependencies]\ntest = ["pytest", "later"]'),
        "tox.ini":
          "\ufeff[tox]\r\n[pytest]\r\n# why\r\npython_files =\r\n  spec_*.py\r\n  more/*.py\r\naddopts = --ignore old\r\n",
        "spec_a.py": "",
        "deep/more/er/b.py": "",
        "old/spec_c.py": "",
        "build/spec_d.py": "",
        "test_e.py": "",
      },
      { index },
    );
    await project.uv("lock");
    await project.uv("cache", "clean");
    await project.bk("import");
    const { stdout } = await project.bk("uquery", "kind(uv_test, //...)");
    assert.deepEqual(stdout.trim().split("\n").sort(), ["root//:deep/more/er/b.py", "root//:spec_a.py"]);
    project.write({ "uv.lock": project.read("uv.lock").replace(/(later-1.0.*sha256:)\w{8}/, "$100000000") });
    assert.match((await project.fails("test", "//...")).stderr, /Hash mismatch for `later/i);
  });

  test("shares a directory and a name with a crate", needs("cargo"), async () => {
    const project = createUvRepository({
      "Cargo.toml": '[package]\nname = "both"\nversion = "1.0.0"\n',
      "Cargo.lock": 'version = 3\n\n[[package]]\nname = "both"\nversion = "1.0.0"\n',
      "src/lib.rs": "",
      "pyproject.toml": pyproject("both", `[project.scripts]\nboth = "both:main"\n${UV_BUILD_SYSTEM}`),
      "src/both/__init__.py": "",
      "test_both.py": "",
    });
    await project.uv("lock");
    await project.bk("import");
    const { stdout } = await project.bk("uquery", "kind('rust_library|uv_package|uv_script', //...)");
    assert.deepEqual(stdout.trim().split("\n").sort(), ["root//:both", "root//:py/bin/both", "root//:py/both"]);
    assert.match((await project.run("test", "//:test_both.py")).stderr, /has no pytest: run `uv add --dev pytest`/);
  });
});

test("`bk import` says how to come to uv", async () => {
  for (const [files, advice] of [
    [{ "pyproject.toml": '[tool.poetry]\nname = "old"\n' }, /is for Poetry.*pyproject.toml:1.*uvx migrate-to-uv/s],
    [
      { "app/requirements.txt": "six\n", "{{name}}/pyproject.toml": "{% if %}" },
      /cd app && uv init --bare && uv add -r requirements.txt/,
    ],
    [{ "pyproject.toml": pyproject("new") }, /there is no uv.lock.*run `uv lock`/s],
  ])
    assert.match((await createUvRepository(files).fails("import")).stderr, advice);
});
