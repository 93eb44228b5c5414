// `--affected`: what it keeps, what it leaves out, and what it says when git cannot answer.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname } from "node:path";
import { describe, test } from "node:test";
import { MOVES, randomCommits } from "../endurance/affected.js";
import { COMMON_FILES, platformsFile, RULES } from "../endurance/affected-project.js";
import { commitAll, gitIn, initRepository } from "../support/git.js";
import { instants } from "../support/log.js";
import { createProject, needs } from "../support/project.js";

const LOAD = 'load("//rules:rules.bzl", "check", "lib")\n';
const CORE = `${LOAD}load(":words.bzl", "WORD")
print("loading core")
lib(name = "one", srcs = glob(["*.txt"]), visibility = ["PUBLIC"])
lib(name = "two", word = WORD + read_config("early", "word"), visibility = ["PUBLIC"], tests = ["//app:two"])
`;

describe("in a repository", needs("git"), () => {
  const project = createProject({
    ...COMMON_FILES,
    ".gitignore": "*.log\n",
    "README.md": "",
    mode: "--config=early.unused=1\n",
    "core/BUCK": CORE,
    "core/words.bzl": 'WORD = "word"\n',
    "core/one.txt": "1",
    "core/sub/BUCK": `${LOAD}lib(name = "sub", srcs = ["sub.txt"])\n`,
    "core/sub/sub.txt": "",
    "app/BUCK": `${LOAD}
check(name = "one", deps = ["//core:one"])
check(name = "two", deps = ["//core:two"], script = "test ! -s ../beside")
check(name = "blue", deps = ["//core:one"], target_compatible_with = ["//platforms:blue"])
`,
    "reader/BUCK": `${LOAD}check(name = "reads", script = "read line < reader/data || :")\ncheck(name = "not")\n`,
    "reader/data": "",
    "../beside": "",
  });
  // The project is a folder of the repository.
  fs.writeFileSync(project.path("../.gitignore"), "/home\n/cache\n");
  const git = initRepository(project, dirname(project.root));
  const undo = () => {
    git("checkout", "--quiet", "--force", "main");
    git("clean", "-dfq", "--exclude=buck-out");
  };
  /** Runs `body` with the files changed. */
  const after = async (files, body) => {
    project.write(files);
    await body().finally(undo);
  };
  const affected = async (...args) =>
    (await project.bk("targets", "//app:", "//core:", "//reader:", "--affected=main", ...args)).stdout
      .replaceAll("root//", "")
      .trim()
      .replaceAll("\n", " ");
  const keeps = (files, expected, ...args) =>
    after(files, async () => assert.equal(await affected(...args), expected, Object.keys(files).join()));
  const testsRun = async (...args) => {
    await project.bk("test", "--affected=main", "--event-log", `${project.home}/log`, ...args);
    const lines = project.read(`${project.home}/log`).trimEnd().split("\n");
    return instants(
      lines.map((line) => JSON.parse(line)),
      "TestResult",
    )
      .map(({ name }) => name)
      .sort();
  };
  const ONE = "app:blue app:one core:one";
  const TWO = "app:two core:two";

  test("rustup's file counts for everything, also above the project", () =>
    keeps({ "../rust-toolchain.toml": "" }, "app:blue app:one app:two core:one core:two reader:not reader:reads"));

  test("with --filter, a test without cases runs only if its label matches", () =>
    after({ "core/one.txt": "2", "core/words.bzl": 'WORD = "other"\n' }, async () => {
      assert.deepEqual(await testsRun("//app:", "--filter", "app:two"), ["root//app:two"]);
    }));
  const ALL = "app:blue app:one app:two core:one core:two reader:not reader:reads";

  test("a source counts for its owners and their dependents, be it edited, untracked or deleted", async () => {
    await keeps({ "core/one.txt": "2" }, ONE);
    await keeps({ "core/new é.txt": "" }, ONE);
    await keeps({ "core/one.txt": null }, ONE);
  });

  test("build files, macros and config count only for the targets that come out different", async () => {
    await keeps({ "core/BUCK": `# A comment.\n${CORE}lib(name = "new")\n` }, "core:new");
    await keeps({ "core/BUCK": CORE.replace("WORD +", '"x" +') }, TWO);
    await keeps({ "core/words.bzl": 'WORD = "other"\n' }, TWO);
    await keeps({ "settings/words.ini": "[early]\nword = 1\n[late]\nword = 0\n" }, TWO);
    await keeps({ "core/BUCK": `${LOAD}lib(name = "one", srcs = ["one.txt"], visibility = ["PUBLIC"])\n` }, "app:two");
  });

  test("comments, ignored files and other packages count for nothing", async () => {
    const platforms = `${platformsFile({ default: "red", host: "red", special: "blue" })}setting(name = "size")\n`;
    const files = {
      "rules/rules.bzl": `# A comment.\n\n${RULES}`,
      "README.md": "x",
      "core/run.log": "",
      "core/sub": null,
    };
    await keeps({ ...files, PACKAGE: "# Empty.\n", "platforms/BUCK": platforms }, "");
    project.remove("core/run.log");
  });

  test("a rule, a platform and an argument file count for all that they apply to", async () => {
    await keeps({ "rules/salt.bzl": 'SALT = "1"\n' }, ALL);
    await keeps({ "platforms/BUCK": platformsFile({ default: "blue", host: "red", special: "blue" }) }, ALL);
    await keeps({ mode: "--config=early.unused=2\n" }, ALL, "@mode");
  });

  test("a file counts for its package until it is known who reads it, also to a new daemon", async () => {
    await keeps({ "reader/data": "new" }, "reader:not reader:reads");
    await project.bk("test", "//...");
    await project.bk("kill");
    await keeps({ "reader/data": "new", "../beside": "x" }, "app:two reader:reads");
  });

  test("a wildcard still skips what is incompatible, and `tests` are followed", async () => {
    await after({ "core/one.txt": "2" }, async () => {
      assert.deepEqual(await testsRun(), ["root//app:one"]);
      const { stdout, stderr } = await project.bk("build", "//...", "--affected=main", "--show-output");
      assert.match(stdout, /^root\/\/core:one \S+\n$/);
      assert.match(stderr, /Skipped 1 incompatible/);
      assert.match((await project.fails("build", "//app:blue", "--affected=main")).stderr, /incompatible/);
    });
    await after({ "app/BUCK": project.read("app/BUCK").replace("test !", ": ; test !") }, async () => {
      assert.deepEqual(await testsRun("//core:"), ["root//app:two"]);
    });
  });

  test("changes are counted from the merge base, and the base prints nothing", async () => {
    git("checkout", "--quiet", "-b", "other");
    project.write({ "core/words.bzl": 'WORD = "on the other branch"\n' });
    commitAll(git);
    git("checkout", "--quiet", "-b", "mine", "main");
    git("mv", "project/core/one.txt", "project/core/uno.txt");
    commitAll(git);
    await after({}, async () => {
      const { stdout, stderr } = await project.bk("targets", "//core:", "--affected=other");
      assert.equal(stdout, "root//core:one\n");
      assert.equal(stderr.match(/loading core/g).length, 1);
    });
  });

  test("nothing affected is a success, with empty reports", async () => {
    const { stdout, stderr } = await project.bk("test", "//...", "--affected=main", "--xml=-");
    assert.match(stdout, /<testsuites[^>]* tests="0"/);
    assert.match(stderr, /None of \d+ targets can be affected/);
    assert.doesNotMatch((await project.bk("build", "//...", "--affected=main")).stderr, /warning/);
  });

  test("a package that does not load is still an error", () =>
    after({ "core/sub/BUCK": "oops(" }, async () => {
      assert.match((await project.fails("build", "//...", "--affected=main")).stderr, /core\/sub\/BUCK:1/);
    }));

  test("a revision that does not exist is named", async () => {
    assert.match((await project.fails("targets", "//...", "--affected=--nope")).stderr, /`--nope`, which is no commit/);
  });
});

test("a shallow clone is told what to fetch, and that is enough", needs("git"), async () => {
  const server = createProject({ ...COMMON_FILES, "a/BUCK": `${LOAD}lib(name = "old")\n` });
  const git = initRepository(server);
  git("checkout", "--quiet", "-b", "topic");
  server.write({ "b/BUCK": `${LOAD}lib(name = "new")\n` });
  commitAll(git);
  const clone = createProject();
  assert.match((await clone.fails("targets", "//...", "--affected=main")).stderr, /in a git repository/);
  const copy = `${clone.home}/copy`;
  git("clone", "--quiet", "--depth=1", `file://${server.root}`, copy);
  fs.cpSync(copy, clone.root, { recursive: true });
  const { stderr } = await clone.fails("targets", "//...", "--affected=origin/main");
  const [, fetch] = /this shallow clone lacks `origin\/main`.*run `git ([^`]+)`/s.exec(stderr);
  gitIn(clone)(...fetch.split(" "));
  assert.equal((await clone.bk("targets", "//...", "--affected=origin/main")).stdout, "root//b:new\n");
});

test("random commits never leave out a test whose key changed", needs("git"), async () => {
  const commits = Math.ceil(Object.keys(MOVES).length / 2);
  const { tests, changed, selected } = await randomCommits({ commits, seed: 1, mostMoves: 3 });
  assert.ok(changed > 0 && selected < tests);
});
