// The prelude's C and C++ rules, with real compilers.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { createProject, needs, REPOSITORY, temporaryDirectory } from "../support/project.js";

const run = (program, ...args) => execFileSync(program, args, { cwd: "/", encoding: "utf8" });
const printing = (head, value) => `${head}\n#include <stdio.h>\nint main(void) { printf("%d", ${value}); }\n`;

const TOOLCHAIN = (attributes) => `
load("@prelude//toolchains:cxx.bzl", "system_cxx_toolchain")
system_cxx_toolchain(name = "cxx", ${attributes}, visibility = ["PUBLIC"])`;

/** Variables with which only these programs are on PATH. */
function pathWith(...programs) {
  const directory = temporaryDirectory();
  for (const name of programs) fs.symlinkSync(run("sh", "-c", `command -v ${name}`).trim(), join(directory, name));
  return { PATH: directory };
}

async function compiled(project) {
  const { commands } = await project.ran();
  return commands.filter((name) => name.includes(" cxx_compile ")).map((name) => name.split(" cxx_compile ")[1]);
}

test("examples/cxx builds a program and a test", needs("c++", "ar"), async () => {
  const example = createProject({}, { from: join(REPOSITORY, "examples/cxx") });
  const outputs = await example.json("build", "//...", "--show-full-json-output");
  assert.equal(run(outputs["root//app:median"], "3", "1", "4", "1", "5"), "3\n");
  assert.equal(run(outputs["root//stats:test"]), "");
});

describe("C rules", needs("gcc", "clang", "ar", "as", "ld"), () => {
  const project = createPreludeProject({}, { name: "a project" });
  const result = async (...args) => run(await project.output(...args));

  test("libraries are linked in dependency order, statically or shared", async () => {
    project.write({
      "link/base.c": "int count; int next(void) { return ++count; }",
      "link/x/same.c": "int next(void); int left(void) { return next(); }",
      "link/y/same.c": "#include <math.h>\nvolatile double cube = 1000; int ten(void) { return lround(cbrt(cube)); }",
      "link/right.c": "int next(void); int right(void) { return next(); }",
      "link/hook.c": "extern int count; __attribute__((constructor)) static void start(void) { count = 100; }",
      "link/main.c": printing("int left(void), right(void), ten(void);", "left() + right() + ten()"),
      "link/BUCK": `
cxx_library(name = "base", srcs = ["base.c"])
cxx_library(name = "left", srcs = ["x/same.c", "y/same.c"], deps = [":base"], exported_post_linker_flags = ["-lm"])
cxx_library(name = "right", srcs = ["right.c"], deps = [":base"])
cxx_library(name = "hook", srcs = ["hook.c"], exported_deps = [":base"], link_whole = True, preferred_linkage = "static")
cxx_binary(name = "static", srcs = ["main.c"], deps = [":base", ":left", ":right", ":hook"], link_style = "static")
cxx_binary(name = "shared", srcs = ["main.c"], deps = [":left", ":right"], executable_name = "bin/shared")
`,
    });
    const copy = temporaryDirectory();
    fs.copyFileSync(await project.output("//link:static"), join(copy, "static"));
    assert.equal(run(join(copy, "static")), "213");
    run("cp", "-RL", dirname(dirname(await project.output("//link:shared"))), join(copy, "moved"));
    assert.equal(run(join(copy, "moved/bin/shared")), "13");
    assert.equal(fs.readdirSync(join(copy, "moved/__libs__")).length, 3);
  });

  test("headers and flags reach only those that they are exported to", async () => {
    project.write({
      "inc/inner.h": "#define INNER 1",
      "inc/outer.h": '#include "inc/inner.h"\n#define OUTER (INNER + 10)',
      "inc/src/secret.h": "#define SECRET 100",
      "inc/raw/raw.h": "#define RAW 1000",
      "inc/main.c": printing("#include <my/api.h>\n#include <raw.h>", "OUTER + RAW + FLAG + OWN"),
      "inc/peek.c": printing("#include <my/src/secret.h>", "SECRET"),
      "inc/BUCK": `
cxx_library(name = "inner", exported_headers = ["inner.h"], raw_headers = ["raw/raw.h"], public_include_directories = ["raw"],
    exported_lang_preprocessor_flags = {"c": ["-DFLAG=10000"], "cxx": ["-DFLAG=0"]})
cxx_library(name = "outer", header_namespace = "my", exported_headers = {"api.h": "outer.h"}, headers = ["src/secret.h"],
    exported_deps = [":inner"], tests = [":test"])
cxx_library(name = "hides", deps = [":outer"])
cxx_binary(name = "main", srcs = [("main.c", ["-DOWN=100000"])], deps = [":outer"])
cxx_test(name = "test", srcs = ["peek.c"], deps = [":outer"])
cxx_binary(name = "private", srcs = ["peek.c"], deps = [":outer"])
cxx_binary(name = "indirect", srcs = ["main.c"], deps = [":hides"])
`,
    });
    assert.equal(await result("//inc:main"), "111011");
    assert.equal(await result("//inc:test"), "100");
    const { stderr } = await project.fails("build", "--keep-going", "//inc:private", "//inc:indirect");
    assert.match(stderr, /my\/src\/secret.h.*(not found|No such)/);
    assert.match(stderr, /my\/api.h.*(not found|No such)/);
  });

  test("an edited header recompiles the sources that read it, even if it is not declared", async () => {
    project.write({
      "dep/a $#.h": "#define A 1",
      "dep/b.h": "#define B 10",
      "dep/forgotten.h": "#define C 100",
      "dep/a.c": '#include "dep/a $#.h"\nint a = A;',
      "dep/b.c": '#include "b.h"\nint b = B;',
      "dep/main.c": printing('#include "forgotten.h"\nextern int a, b;', "a + b + C"),
      "dep/BUCK": 'cxx_binary(name = "main", srcs = glob(["*.c"]), headers = ["a $#.h", "b.h"])',
    });
    assert.equal(await result("//dep:main"), "111");
    for (const [header, before, after, source, sum] of [
      ["a $#.h", "1", "2", ["a.c"], "112"],
      ["b.h", "10", "20", ["b.c"], "122"],
      ["forgotten.h", "100", "200", ["main.c"], "222"],
      ["forgotten.h", "200", "100", [], "122"],
    ]) {
      project.edit(`dep/${header}`, before, after);
      assert.equal(await result("//dep:main"), sum);
      assert.deepEqual(await compiled(project), source);
    }
    await project.bk("kill");
    project.edit("dep/forgotten.h", "100", "300");
    assert.equal(await result("//dep:main"), "322");
    assert.deepEqual(await compiled(project), ["main.c"]);
  });

  test("prebuilt libraries and generated sources are used", async () => {
    project.write({
      "pre/one.c": "int one(void) { return 1; }",
      "pre/include/one.h": "int one(void);",
      "pre/template.c": printing("#include <one.h>", "one()"),
      "pre/BUCK": `
genrule(name = "forms", srcs = ["one.c"], outs = {"a": ["libone.a"], "so": ["libone.so"]},
    cmd = "gcc -fPIC -c one.c -o $BUCK_SCRATCH_PATH/one.o && ar rc $OUT/libone.a $BUCK_SCRATCH_PATH/one.o && gcc -shared $BUCK_SCRATCH_PATH/one.o -o $OUT/libone.so")
genrule(name = "source", srcs = ["template.c"], out = "main.c", cmd = "cp $SRCS $OUT")
prebuilt_cxx_library(name = "one", header_dirs = ["include"], static_lib = ":forms[a]", shared_lib = ":forms[so]")
[cxx_binary(name = style, srcs = [":source"], deps = [":one"], link_style = style) for style in ["static", "shared"]]
`,
    });
    const outputs = await project.json("build", "//pre:static", "//pre:shared", "--show-full-json-output");
    assert.deepEqual(
      Object.values(outputs).map((program) => run(program)),
      ["1", "1"],
    );
    assert.deepEqual(fs.readdirSync(join(dirname(outputs["root//pre:shared"]), "__libs__")), ["libone.so"]);
  });

  test("a prebuilt library is found by the soname inside it, and so is one whose flags set it", async () => {
    project.write({
      "so/one.c": "int one(void) { return 1; }",
      "so/ten.c": "int ten(void) { return 10; }",
      "so/main.c": printing("int two(void), ten(void);", "two() + ten()"),
      "so/two.c": "int one(void); int two(void) { return 2 * one(); }",
      "so/libcut.so": "\x7fELF\x02\x01",
      "so/BUCK": `
genrule(name = "file", srcs = ["one.c"], out = "libone.so.1.2", cmd = "gcc -shared -fPIC one.c -Wl,-soname,libone.so.1 -o $OUT")
prebuilt_cxx_library(name = "one", shared_lib = ":file", soname = "libmistaken.so")
cxx_library(name = "ten", srcs = ["ten.c"], linker_flags = ["-Wl,-soname,libten.so.3"])
genrule(name = "with_runpath", srcs = ["two.c", ":file"], out = "libtwo.so", cmd = "gcc -shared -fPIC $SRCS -Wl,--enable-new-dtags,-rpath,/nowhere -o $OUT")
prebuilt_cxx_library(name = "two", shared_lib = ":with_runpath", deps = [":one"])
cxx_binary(name = "main", srcs = ["main.c"], deps = [":two", ":ten"])
prebuilt_cxx_library(name = "cut", shared_lib = "libcut.so")
cxx_binary(name = "damaged", deps = [":cut"])`,
    });
    assert.equal(await result("//so:main"), "12");
    project.edit("so/BUCK", "-soname,libone.so.1", "-soname,libone.so.2");
    assert.equal(await result("//so:main"), "12");
    assert.match((await project.fails("build", "//so:damaged")).stderr, /so\/libcut.so is damaged/);
  });

  test("clang is preferred, gcc alone is enough, and flags reach either unchanged", async () => {
    const text = "it's $HOME `id` \\\\ #é";
    project.write({
      "which/main.c": `#include <stdio.h>\nint main(void) {\n#ifdef __clang__\nprintf("clang ");\n#endif\nputs(TEXT); }`,
      "which/BUCK": `
cxx_binary(name = "main", srcs = ["main.c"], preprocessor_flags = [${JSON.stringify(`-DTEXT="${text}"`)}], compiler_flags = ["-g"])
export_file(name = "main.c")
`,
    });
    const printed = `${text.replace("\\\\", "\\")}\n`;
    const program = await project.output("//which:main");
    assert.equal(run(program), `clang ${printed}`);
    assert.ok(!fs.readFileSync(program).includes(project.root));
    assert.equal(await result("//which:main", { env: pathWith("gcc", "as", "ld") }), printed);

    const env = pathWith();
    await project.bk("build", "//which:main.c", { env });
    assert.match((await project.fails("build", "//which:main", { env })).stderr, /the program `cc` is not on PATH/);
  });

  test("gcc keeps a link_whole library that nothing refers to, however it is reached", async () => {
    const hook = (word) => `#include <stdio.h>\n__attribute__((constructor)) static void f(void) { puts("${word}"); }`;
    project.write({
      "toolchains/BUCK": TOOLCHAIN('compiler_type = "gcc", link_flags = ["-Wl,--as-needed"]'),
      ...Object.fromEntries(["a", "b", "c", "d", "e", "unused"].map((word) => [`whole/${word}.c`, hook(word)])),
      "whole/empty.c": "",
      "whole/main.c": "int main(void) {}",
      "whole/BUCK": `
[cxx_library(name = name, srcs = [name + ".c"], link_whole = True) for name in "abcd".elems()]
cxx_library(name = "e", srcs = ["e.c"], soname = "libe.so")
cxx_library(name = "unused", srcs = ["unused.c"])
cxx_library(name = "loads", srcs = ["empty.c"], deps = [":b"])
cxx_library(name = "holds", srcs = ["empty.c"], deps = [":c"], link_style = "static")
prebuilt_cxx_library(name = "prebuilt", shared_lib = ":e[shared]", link_whole = True, deps = [":d"])
cxx_binary(name = "main", srcs = ["main.c"], deps = [":a", ":loads", ":holds", ":prebuilt", ":unused"])`,
    });
    assert.deepEqual((await result("//whole:main")).trim().split("\n").sort(), ["a", "b", "c", "d", "e"]);
  });

  for (const compiler of ["gcc", "clang"]) {
    test(`a dep file of ${compiler} hides no input, whatever the flags and the assembler read`, async () => {
      const data = (name, file) => `.globl ${name}\n.data\n${name}: ${file}\n.section .note.GNU-stack\n`;
      const inline = (name, file) => `__asm__(${JSON.stringify(`${data(name, file)}.text`)});`;
      const system = (name) => `#include <system.h>\nchar ${name} = SYSTEM;`;
      const sources = {
        "mmd.c": system("mmd"),
        "wp.c": system("wp"),
        "file.c": system("file"),
        "a,b.c": system("comma"),
        "flags.c": "char flags = FLAG;",
        "plain.s": data("plain", '.include "hide/byte.inc"'),
        "pre.S": data("pre", '.incbin "hide/digit.h"'),
        "inc.c": inline("inc", '.include "hide/byte.inc"'),
        "bin.c": '#include "hide/embed.h"',
      };
      const names = ["mmd", "wp", "file", "comma", "flags", "plain", "pre", "inc", "bin"];
      project.write({
        "toolchains/BUCK": TOOLCHAIN(`compiler_type = "${compiler}"`),
        ...Object.fromEntries(Object.entries(sources).map(([name, text]) => [`hide/${name}`, text])),
        "hide/embed.h": inline("bin", '.incbin "hide/digit.h"'),
        "hide/make.txt": "-MMD -MP",
        "hide/main.c": `#include <stdio.h>\nextern char ${names};\nint main(void) { ${names.map((name) => `putchar(${name});`).join("")} }`,
        "hide/BUCK": `
prebuilt_cxx_library(name = "system", header_dirs = ["system"])
cxx_library(name = "plain", srcs = ["plain.s"], headers = ["byte.inc"], compiler_flags = ["-Werror"])
cxx_library(name = "flags", srcs = ["flags.c"], raw_headers = ["flags.txt"], compiler_flags = ["@hide/flags.txt"])
cxx_binary(name = "main", headers = ["byte.inc", "digit.h", "embed.h"], deps = [":system", ":flags", ":plain"], link_style = "static", compiler_flags = ["-Werror"], srcs = [
    ("mmd.c", ["-MMD", "-MF", "mine.d", "-MT", "mine", "-MP"]), ("wp.c", ["-Wp,-MMD,mine.d"]), ("file.c", ["@$(source make.txt)"]),
    ("a,b.c", ["-MMD"]), "pre.S", "inc.c", "bin.c", "main.c"])`,
      });
      for (const digit of ["1", "2"]) {
        project.write({
          "hide/system/system.h": `#define SYSTEM '${digit}'`,
          "hide/flags.txt": `-DFLAG=${digit.charCodeAt(0)}`,
          "hide/byte.inc": `.byte ${digit.charCodeAt(0)}\n`,
          "hide/digit.h": digit,
        });
        assert.equal(await result("//hide:main"), digit.repeat(names.length));
      }
      assert.ok(!project.exists("mine.d"));
      project.write({ "hide/digit.h": "3" });
      assert.equal(await result("//hide:main"), "222222323");
      assert.deepEqual((await compiled(project)).sort(), ["a,b.c", "bin.c", "pre.S"]);
      // Without observation only the directives tell, so each source that has one is compiled again.
      project.write({ ".buckconfig.local": "[bk]\nobserve_reads = false\n" });
      await result("//hide:main");
      project.write({ "hide/digit.h": "4" });
      assert.equal(await result("//hide:main"), "222222424");
      assert.deepEqual((await compiled(project)).sort(), ["a,b.c", "bin.c", "inc.c", "pre.S"]);
      project.write({ ".buckconfig.local": null });
    });
  }

  test("a toolchain's compiler can be the output of a target", async () => {
    project.write({
      "toolchains/cc.sh": { executable: '#!/bin/sh\nexec gcc -DFROM=7 "$@"\n' },
      "toolchains/BUCK": `
load("@prelude//toolchains:cxx.bzl", "system_cxx_toolchain")
filegroup(name = "sdk", srcs = {"bin/cc": "cc.sh"})
system_cxx_toolchain(name = "own", compiler = "$(location_exec :sdk)/bin/cc", linker = "$(location_exec :sdk)/bin/cc")
toolchain_alias(name = "cxx", actual = ":own", visibility = ["PUBLIC"])
`,
      "own/main.c": printing("", "FROM"),
      "own/BUCK": 'cxx_binary(name = "main", srcs = ["main.c"])',
    });
    assert.equal(await result("//own:main"), "7");
    project.edit("toolchains/cc.sh", "7", "8");
    assert.equal(await result("//own:main"), "8");
  });
});

test("switching the compiler behind an Xcode shim runs a command again", async () => {
  const project = createProject({
    "bin/xcrun": { executable: '#!/bin/sh\ntest "$*" = "--find clang" && echo "$DEVELOPER_DIR/clang"' },
    "bin/clang": { executable: '#!/bin/sh\nexec "$(xcrun --find clang)" "$@"' },
    "old/clang": { executable: '#!/bin/sh\necho old > "$1"' },
    "new/clang": { executable: '#!/bin/sh\necho new > "$1"' },
    "rule.bzl": `
def _impl(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["clang", out.as_output()], category = "clang")
    return [DefaultInfo(out)]
compile = rule(impl = _impl, attrs = {})`,
    BUCK: 'load(":rule.bzl", "compile")\ncompile(name = "object")',
  });
  for (const xcode of ["old", "new"]) {
    const env = { PATH: `${project.path("bin")}:${process.env.PATH}`, DEVELOPER_DIR: project.path(xcode) };
    assert.equal(project.read(await project.output("//:object", { env })), `${xcode}\n`);
  }
});
