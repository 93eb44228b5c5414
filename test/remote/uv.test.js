// An imported uv project on the real server.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { before, describe, test } from "node:test";
import { needs } from "../support/project.js";
import { origins } from "../support/remote.js";
import { needsPython } from "../support/toolchains.js";
import { createUvRepository, pyproject, servePackages, TINY_BUILD_SYSTEM } from "../support/uv.js";
import { startServer } from "./support/server.js";

const tools = { ...needs("uv"), ...needsPython("pytest") };
const index = tools.skip ? undefined : await servePackages(["pytest"]);
const ask = (name) => execFileSync("python3", ["-c", `import sys; print(sys.${name})`], { encoding: "utf8" }).trim();
const prefix = tools.skip ? "/usr" : ask("base_prefix");
const server = await startServer({ shared: /^\/usr(\/|$)/.test(prefix) ? [] : [prefix] });

const FILES = {
  "pyproject.toml": pyproject("app", `[dependency-groups]\ndev = ["pytest"]\n${TINY_BUILD_SYSTEM}`),
  "build.sh": "echo 'WORD = \"made\"' > src/app/_made.py",
  "src/app/__init__.py": "from ._made import WORD\n",
  "tests/word.txt": "made",
  "tests/test_app.py": 'import app\ndef test_word(): assert app.WORD == open("tests/word.txt").read()\n',
};

describe("an imported uv project", tools, () => {
  let first;

  before(async () => {
    first = createUvRepository(FILES, { index, env: { UV_PYTHON: ask("_base_executable") } });
    await first.uv("lock");
    await first.bk("import");
  });

  test("shares its passes through the remote cache, and installs on each machine", async () => {
    const flags = ["--remote-cache", server.url];
    assert.doesNotMatch((await first.bk("test", "//...", ...flags)).stderr, /warning/);
    const second = createUvRepository({}, { from: first.root, index, env: { UV_PYTHON: first.env.UV_PYTHON } });
    assert.match((await second.bk("test", "//...", ...flags)).stderr, /test_app.py \(cached/);
    assert.equal((await origins(second))["tests/test_app.py"], "remote cache");
    second.write({ "tests/word.txt": "other" });
    assert.match((await second.run("test", "//...", ...flags)).stderr, /'made' == 'other'/);
  });

  test("runs its tests on a worker that has the same Python", async () => {
    const { stderr } = await first.bk("test", "//...", "--remote-only", "--remote-executor", server.url);
    assert.match(stderr, /test_app.py .*1 case passed/);
    assert.equal((await origins(first))["tests/test_app.py"], "remote");
  });
});
