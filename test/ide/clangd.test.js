// `bk project --ide clangd`.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { before, describe, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { needs } from "../support/project.js";
import { touchedBy } from "./fixture.js";

const FILES = {
  PACKAGE: 'package(visibility = ["PUBLIC"])\n',
  "lib/BUCK": `
genrule(name = "config", out = "config.h", cmd = "echo '#define ANSWER 42' > $OUT")
cxx_library(
    name = "lib",
    srcs = ["my lib.c"],
    exported_headers = {"lib.h": "lib.h", "config.h": ":config"},
    exported_preprocessor_flags = ["-DGREETING=\\"it's $5 é\\""],
)
`,
  "lib/lib.h": '#include "lib/config.h"\n',
  "lib/my lib.c": '#include "lib/lib.h"\nint class = ANSWER;\n',
  "app/BUCK": 'cxx_binary(name = "app", srcs = ["main.cpp"], compiler_flags = ["-std=c++20"], deps = ["//lib:lib"])\n',
  "app/main.cpp":
    '#include "lib/lib.h"\nconsteval int f() { return ANSWER; }\nint main() { return sizeof(GREETING) + f(); }\n',
  "own/rules.bzl": `
def _program(ctx):
    header = ctx.actions.write("own.h", "#define OWN 1\\n", has_content_based_path = True)
    out, count = ctx.actions.declare_output("program"), ctx.actions.declare_output("count")
    ctx.actions.run(["gcc", "-include", header, ctx.attrs.srcs, "-o", out.as_output()], category = "program")
    ctx.actions.run(["cp", ctx.attrs.other, count.as_output()], category = "copy")
    return [DefaultInfo(out)]

program = rule(impl = _program, attrs = {"srcs": attrs.list(attrs.source()), "other": attrs.source()})

def _offered(ctx):
    entry = {"directory": ".", "file": ctx.attrs.src, "arguments": ["cc", "-DOWN", "-c", ctx.attrs.src]}
    database = ctx.actions.write_json("compile_commands.json", [entry])
    return [DefaultInfo(sub_targets = {"compilation-database": [DefaultInfo(database)]})]

offered = rule(impl = _offered, attrs = {"src": attrs.source()})
`,
  "own/BUCK": `load(":rules.bzl", "offered", "program")
program(name = "program", srcs = ["a.c", "b.c"], other = "copied.c")
offered(name = "offered", src = "c.c")
`,
  ...Object.fromEntries(["a", "b", "c", "copied"].map((name) => [`own/${name}.c`, `int ${name} = OWN;\n`])),
};

describe("a compilation database", needs("clangd", "gcc"), () => {
  let project;
  const generate = (...args) => project.bk("project", "--ide", "clangd", ...args);
  const entries = () => JSON.parse(project.read("compile_commands.json"));
  const files = () => entries().map(({ file }) => file);
  const check = (file) =>
    spawnSync("clangd", [`--check=${project.path(file)}`], { env: project.env, encoding: "utf8" });

  before(async () => {
    project = createPreludeProject(FILES);
    await generate();
  });

  test("clangd accepts every source with it, and not without it", async () => {
    assert.deepEqual(files(), ["app/main.cpp", "lib/my lib.c", "own/a.c", "own/b.c", "own/c.c"]);
    for (const file of files()) {
      const { status, stderr } = check(file);
      assert.equal(status, 0, stderr);
      assert.match(stderr, /Compile command from CDB/);
    }
    project.remove("compile_commands.json");
    assert.notEqual(check("app/main.cpp").status, 0);
    await generate();
  });

  test("flags arrive as the compiler gets them, and nothing is compiled", async () => {
    assert.ok(entries()[0].arguments.includes('-DGREETING="it\'s $5 é"'));
    const { arguments: args } = entries()[0];
    assert.ok(!args.some((arg) => arg.startsWith("-Wp,")));
    assert.equal(project.exists(args[args.indexOf("-o") + 1]), false);
  });

  test("it is rewritten only when a command changes", async () => {
    project.write({ "own/a.c": "int a;\n" });
    assert.deepEqual(await touchedBy(project, generate), []);
    project.edit("app/BUCK", "c++20", "gnu++20");
    assert.deepEqual(await touchedBy(project, generate), ["compile_commands.json"]);
    project.write({ "cmake/database.json": "[]", "compile_commands.json": { symlink: "cmake/database.json" } });
    assert.deepEqual(await touchedBy(project, generate), ["compile_commands.json"]);
  });

  test("a pattern brings its dependencies, and `[project] ide` is the default", async () => {
    assert.match((await project.fails("project")).stderr, /no IDE is named/);
    assert.match((await project.fails("project", "-c", "project.ide=vi")).stderr, /must be one of intellij/);
    await project.bk("project", "-c", "project.ide=clangd", "//app:app");
    assert.deepEqual(files(), ["app/main.cpp", "lib/my lib.c"]);
  });

  test("a header that cannot be generated is an error, and the rest is written", async () => {
    project.edit("lib/BUCK", "echo", "exit 1; echo");
    assert.match((await project.fails("project", "--ide", "clangd")).stderr, /lib:config/);
    assert.equal(files().length, 5);
  });
});
