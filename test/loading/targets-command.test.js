// The flags of `bk targets`.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";
import { decompress } from "fzstd";
import { createProject } from "../support/project.js";

const HEADER = 'load("//:rules.bzl", "lib", "macro")\n';

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\n[alias]\nmain = //app:main\n[project]\nignore = hidden\n",
  "rules.bzl": `load(":data.json", "value")
lib = rule(
    impl = lambda ctx: [DefaultInfo(ctx.actions.write("out.txt", ctx.attrs.name))],
    attrs = {"srcs": attrs.list(attrs.source(), default = []), "deps": attrs.list(attrs.dep(), default = [])},
)
def macro(name):
    lib(name = name)
`,
  "data.json": "1",
  "app/PACKAGE": "",
  "app/BUCK": `${HEADER}lib(name = "main", deps = ["//app/lib:lib"])\nmacro("alpha")\n`,
  "app/lib/BUCK": `${HEADER}lib(name = "lib", srcs = ["lib.c"], visibility = ["PUBLIC"])\n`,
  "app/lib/lib.c": "one",
  "app/docs/README": "",
  "broken/BUCK": 'fail("boom")\n',
  "hidden/BUCK": "",
  "twice/BUCK": `${HEADER}lib(name = "t")\nlib(name = "t", deps = [":x"])\n`,
});

const ALL = "root//app:alpha\nroot//app:main\nroot//app/lib:lib\n";
const stdoutOf = async (...args) => (await project.bk("targets", ...args)).stdout;

test("targets are sorted and listed once", async () => {
  assert.equal(await stdoutOf("//app/lib:lib", "app/...", "//app:", "//hidden/..."), ALL);
  assert.equal(await stdoutOf("//app/...", "--stats"), "Stats { errors: 0, success: 2, targets: 3 }\n");
});

test("JSON has one member a line", async () => {
  const expected = '[\n  {\n    "buck.deps":["root//app/lib:lib"],\n    "name":"main"\n  }\n]\n';
  assert.equal(await stdoutOf("main", "-a", "^name$", "-a", "buck.deps"), expected);
  assert.deepEqual(await project.json("targets", "--json", "//hidden/..."), []);
});

test("what does not exist is explained", async () => {
  const complaint = async (pattern) => (await project.fails("targets", pattern)).stderr;
  assert.match(await complaint("//app:mian"), /did you mean root\/\/app:main\?/);
  assert.match(await complaint("//app/lbi/..."), /no directory `app\/lbi`[\s\S]*did you mean `root\/\/app\/lib`\?/);
  assert.match(await complaint("//app/docs:"), /has no BUCK file[\s\S]*part of the package `root\/\/app`/);
  assert.match(await complaint("//hidden:"), /`hidden` is ignored/);
});

test("a broken package fails the command, unless it keeps going", async () => {
  assert.equal((await project.fails("targets", "//app/...", "//broken:")).stdout, "");
  const { stdout, stderr } = await project.bk("targets", "//app/...", "//broken:", "--keep-going");
  assert.equal(stdout, ALL);
  assert.match(stderr, /boom/);
});

test("streaming goes on past a missing target", async () => {
  const records = await project.json("targets", "//app:main", "//app:no", "--streaming", "--keep-going", "-a", "^name");
  const missing = { "buck.package": "root//app", "buck.error": "Unknown targets `no` from package `root//app`." };
  assert.deepEqual(records, [missing, { name: "main" }]);
});

test("--imports lists every file that was read", async () => {
  const records = await project.json("targets", "//app/...", "--streaming", "--imports", "--json");
  const files = records.filter((record) => record["buck.file"]);
  assert.deepEqual(Object.fromEntries(files.map((record) => [record["buck.file"], record["buck.imports"]])), {
    "root//app/BUCK": ["root//rules.bzl"],
    "root//app/PACKAGE": [],
    "root//app/lib/BUCK": ["root//rules.bzl"],
    "root//rules.bzl": ["root//data.json"],
    "root//data.json": [],
  });
});

test("--stack shows the calls", async () => {
  const expected = `root//app:alpha
  Traceback (most recent call last):
    * app/BUCK:3, in <module>
        macro("alpha")
    * rules.bzl:7, in macro
        lib(name = name)
`;
  assert.equal(await stdoutOf("//app:alpha", "--stack"), expected);
});

test("--resolve-alias keeps the order of its arguments", async () => {
  assert.equal(await stdoutOf("--resolve-alias", "main", "app/lib"), "root//app:main\nroot//app/lib:lib\n");
  assert.match((await project.fails("targets", "--resolve-alias", "//app:")).stderr, /single target/);
});

test("the first of two targets can be kept", async () => {
  const { stdout, stderr } = await project.bk(
    "targets",
    "//twice:",
    "--skip-targets-with-duplicate-names",
    "-a",
    "buck.deps",
  );
  assert.deepEqual(JSON.parse(stdout), [{ "buck.deps": [] }]);
  assert.match(stderr, /warning: root\/\/twice:t is declared twice/);
});

test("--output writes a file, compressed or not", async () => {
  const readers = { none: (bytes) => bytes, gzip: gunzipSync, zstd: decompress };
  for (const [compression, read] of Object.entries(readers)) {
    assert.equal(await stdoutOf("//app/...", "-o", "list", "--compression", compression, { cwd: "app" }), "");
    assert.equal(Buffer.from(read(readFileSync(project.path("app/list")))).toString(), ALL);
  }
});

test("--show-output names what a build would make, and builds nothing", async () => {
  const shown = await stdoutOf("//app:main", "--show-output");
  assert.deepEqual((await project.ran()).actions, []);
  assert.equal(shown, (await project.bk("build", "//app:main", "--show-output")).stdout);
});

for (const flag of ["--show-unconfigured-target-hash", "--show-target-hash"]) {
  test(`${flag} changes with a source, and with a dependency only if recursive`, async () => {
    const hashes = async (...args) => (await stdoutOf("//app/...", flag, ...args)).match(/ [0-9a-f]{32}$/gm);
    const changed = (a, b) => a.map((hash, index) => hash !== b[index]);
    const recursive = "--target-hash-recursive=true";
    const pathsOnly = "--target-hash-file-mode=paths_only";
    const before = [await hashes(), await hashes(recursive), await hashes(pathsOnly)];
    project.write({ "app/lib/lib.c": flag });
    assert.deepEqual(changed(before[0], await hashes()), [false, false, true]);
    assert.deepEqual(changed(before[1], await hashes(recursive)), [false, true, true]);
    const modified = await hashes(pathsOnly, "--target-hash-modified-paths", "app/lib/lib.c");
    assert.deepEqual(changed(before[2], modified), [false, false, true]);
  });
}
