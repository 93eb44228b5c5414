import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createProject, needs, temporaryDirectory } from "../support/project.js";

const project = createProject({
  ".buckconfig": "[cells]\n  root = .\n  other = cells/other\n",
  "cells/other/.buckconfig": "",
  "cells/other/args": "-c\nsome.key=other\n",
  "cells/other/sub/file": "",
  "plain/.buckconfig": "# no cell\n",
  "mode/opt": "--config=some.key=opt\n",
});

const valueWith = async (...args) => (await project.json("audit", "config", "some.key", "--json", ...args))["some.key"];

describe("help and mistakes", () => {
  test("--version and --help go to stdout", async () => {
    assert.match((await project.bk("--version")).stdout, /^bk \d+\.\d+\.\d+\n$/);
    const overview = (await project.bk("--help")).stdout;
    assert.match(overview, /^Build and test:\n {2}build +\S/m);
    assert.deepEqual(overview.match(/^ {2}(audit|log|maven) \S*/gm), ["  maven ...", "  audit ...", "  log ..."]);
    assert.match((await project.bk("log", "-h")).stdout, /^ {2}what-ran +List/m);
    const { stdout } = await project.bk("build", "--help");
    assert.match(stdout, /-j, --num-threads, --jobs N/);
    assert.equal((await project.bk("help", "build")).stdout, stdout);
  });

  for (const [args, message] of [
    [[], /Usage: bk COMMAND/],
    [["biuld"], /unknown command `bk biuld`\n.*did you mean `bk build`/],
    [["log", "shwo"], /did you mean `bk log show`/],
    [["constructor"], /unknown command/],
    [["run", "//:x", "--port"], /write it after `--`/],
    [["build", "--keep-gong"], /unknown option `--keep-gong`.*\n.*did you mean `--keep-going`/],
    [["build", "-j", "many"], /`many` is not a value for `-j`\n.*whole number/],
    [["build", "-c"], /`-c` needs a value/],
    [["build", "--keep-going=no"], /takes no value/],
    [["build", "--keep-going", "--fail-fast"], /`--keep-going` cannot be used with `--fail-fast`/],
    [["build", "--upload-final-artifacts=always"], /`--upload-final-artifacts` is not supported/],
    [["root", "--kind", "projcet"], /did you mean `project`/],
    [["root", "--dir", "nowhere"], /`nowhere` is not a directory/],
    [["kill", "now"], /unexpected argument `now`/],
    [["--isolation-dir", "../up", "clean"], /`..\/up` is not a plain directory name/],
  ]) {
    test(`bk ${args.join(" ")} is refused`, async () => {
      const { stdout, stderr } = await project.fails(...args);
      assert.match(stderr, message);
      assert.equal(stdout, "");
    });
  }
});

describe("root", () => {
  const root = async (cwd, ...args) => (await project.bk("root", ...args, { cwd })).stdout.trimEnd();

  test("is the declared cell, or the outermost .buckconfig", async () => {
    assert.equal(await root("cells/other/sub"), project.path("cells/other"));
    assert.equal(await root("cells/other/sub", "--kind=project"), project.root);
    assert.equal(await root("plain"), project.root);
    assert.equal(await root("plain", "--dir=../cells/other/sub"), project.path("cells/other"));
  });

  test("stops at a .buckroot", async () => {
    project.write({ "inner/.buckroot": "", "inner/.buckconfig": "[cells]\n  inner = .\n" });
    assert.equal(await root("inner", "-k", "project"), project.path("inner"));
  });

  test("is never the home directory by accident", async () => {
    const home = createProject({ ".buckroot": null, "work/.buckconfig": "" });
    const options = { cwd: "work", env: { HOME: home.root } };
    assert.equal((await home.bk("root", "--kind=project", options)).stdout, `${home.path("work")}\n`);
  });

  test("says so outside a project", async () => {
    const outside = createProject({ ".buckconfig": null });
    assert.match((await outside.fails("build", "//...")).stderr, /is not in a project/);
  });
});

describe("argument files", () => {
  test("are found by path, by cell and on stdin, and the later value wins", async () => {
    assert.equal(await valueWith("@mode/opt"), "opt");
    assert.equal(await valueWith("--flagfile", "mode/opt", "@other//args"), "other");
    assert.equal(await valueWith("@//args", { cwd: "cells/other/sub" }), "other");
    assert.equal(await valueWith("@mode/opt", { cwd: "plain" }), "opt");
    assert.equal(await valueWith("@-", { input: "@mode/opt\n" }), "opt");
    assert.equal(await valueWith("@mode/opt", "-csome.key=last"), "last");
  });

  test("may have a BOM, CRLF, blank lines, comments and any script", async () => {
    const text = "\ufeff-c \t\r\n\r\n--# why\r\nsome.key=día 日本 $x\r\n";
    project.write({ utf8: text, utf16: Buffer.from(text, "utf16le") });
    assert.equal(await valueWith("@utf8"), "día 日本 $x");
    assert.equal(await valueWith("@utf16"), "día 日本 $x");
  });

  test("may have comments, quotes and spaces where nothing else can be meant", async () => {
    project.write({
      habits: '# why\n  -c some.key=first\n  "--config"  # again\nsome.key=last\n',
      outer: " @habits # x\n",
    });
    const { stdout, stderr } = await project.bk("audit", "config", "some.key", "--json", "@outer");
    assert.deepEqual([JSON.parse(stdout), stderr], [{ "some.key": "last" }, ""]);
  });

  test("get a warning where those become part of a value", async () => {
    project.write({ stray: "-c\nsome.key=opt # fast\n" });
    const { stdout, stderr } = await project.bk("audit", "config", "some.key", "--json", "@stray");
    assert.deepEqual(JSON.parse(stdout), { "some.key": "opt # fast" });
    assert.match(stderr, /^warning: this argument has a comment.*\n +--> stray:2/);
  });

  test("may be Python scripts", needs("python3"), async () => {
    project.write({ "args.py": 'import sys\nprint("--config=some.key=" + sys.argv[2])\n' });
    assert.equal(await valueWith("@args.py#arm"), "arm");
  });

  test("name the line that is wrong", async () => {
    project.write({ a: "-v1\n@b\n", b: "@a\n", c: "\n@missing\n" });
    assert.match((await project.fails("build", "@a")).stderr, /a -> b -> a\n +--> b:1/);
    assert.match((await project.fails("build", "@c")).stderr, /`missing` does not exist\n +--> c:2/);
  });
});

describe("starlark eval", () => {
  const files = createProject({
    ".buckconfig": null,
    "main.star": 'load("lib/math.star", "double")\nprint(double(21))\n',
    "lib/math.star": "def double(x):\n    return 2 * x\n",
    "fails.star": 'print(1)\nfail("no")\n',
    "loop.star": 'load(":loop.star", "x")\n',
  });

  test("prints to stdout, without a project", async () => {
    assert.equal((await files.bk("starlark", "eval", "main.star")).stdout, "42\n");
  });

  test("reports errors with their place", async () => {
    const { stdout, stderr } = await files.fails("starlark", "eval", "fails.star");
    assert.equal(stdout, "1\n");
    assert.match(stderr, /no\n +--> fails.star:2:/);
    assert.match((await files.fails("starlark", "eval", "loop.star")).stderr, /loop.star -> loop.star/);
    assert.match((await files.fails("starlark", "eval", temporaryDirectory())).stderr, /cannot read/);
  });
});
