// The prelude's Rust rules, with the real compiler.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, test } from "node:test";
import { createPreludeProject } from "../support/prelude.js";
import { createProject, needs, REPOSITORY } from "../support/project.js";

describe("Rust rules", needs("rustc", "c++", "ar"), () => {
  const project = createProject({}, { from: join(REPOSITORY, "examples/rust"), name: "it's a project" });
  const printed = async (...args) => (await project.bk("run", ...args)).stdout;

  test("the example has a macro, a feature, a renamed dependency and unit tests", async () => {
    assert.equal(await printed("//app:hello"), "Hello, world!\n");
    const tested = await project.bk("test", "//...", "--", "--print-passing-details");
    assert.match(tested.stdout + tested.stderr, /greets_by_name \.\.\. ok/);
  });

  test("two crates of one name, editions, generated code and C++ reach a program through a library", async () => {
    project.write({
      "p/old.rs": "pub fn value() -> i32 { let async = 1; async }",
      "p/new.rs": 'extern "C" { fn native() -> i32; } pub fn value() -> i32 { unsafe { native() } }',
      "p/native.cpp": '#include <string>\nextern "C" int native() { return std::stoi(std::string("20")); }',
      "p/middle.rs": "mod made; pub fn sum() -> i32 { old::value() + same::value() + made::VALUE }",
      "p/bin/start.rs": 'fn main() { print!("{} {}", mid_dle::sum() + include!(env!("FILE")), env!("TEXT")); }',
      "p/BUCK": `
genrule(name = "module", out = "m.rs", cmd = "echo 'pub const VALUE: i32 = 300;' > $OUT")
genrule(name = "number", out = "n.rs", cmd = "echo 4000 > $OUT")
cxx_library(name = "native", srcs = ["native.cpp"])
rust_library(name = "old", crate = "same", srcs = ["old.rs"], edition = "2015")
rust_library(name = "new", crate = "same", srcs = ["new.rs"], deps = [":native"])
rust_library(name = "mid-dle", mapped_srcs = {"middle.rs": "src/lib.rs", ":module": "src/made.rs"}, deps = [":new"], named_deps = {"old": ":old"})
rust_binary(name = "app", srcs = ["bin/start.rs", "old.rs"], crate_root = "bin/start.rs", deps = [":mid-dle"],
            env = {"FILE": "$(location :number)", "TEXT": "it's $HOME"})
rust_library(name = "rootless", srcs = ["old.rs", "new.rs"])
rust_library(name = "undeclared", srcs = ["middle.rs"])`,
      "p/made.rs": "",
    });
    assert.equal(await printed("//p:app"), "4321 it's $HOME");
    const { stderr } = await project.fails("build", "--keep-going", "//p:rootless", "//p:undeclared");
    assert.match(stderr, /no source is named lib.rs or rootless.rs; set `crate_root`/);
    assert.match(stderr, /file not found for module `made`\n +--> p\/middle.rs:1:1/);
  });

  test("C++ links a library, whose crates have doc tests, [check] and [doc]", async () => {
    project.write({
      "c/base.rs": '/// ```\n/// assert_eq!(base::text(), "rust");\n/// ```\npub fn text() -> String { "rust".into() }',
      "c/top.rs": '#[no_mangle] pub extern "C" fn length() -> i32 { base::text().len() as i32 }',
      "c/main.cpp": '#include <cstdio>\nextern "C" int length();\nint main() { std::printf("%d", length()); }',
      "c/BUCK": `
rust_library(name = "base,1", crate = "base", srcs = ["base.rs"])
rust_doc_test(name = "docs", crate = "base", srcs = ["base.rs"], deps = [":base,1"])
rust_library(name = "top", srcs = ["top.rs"], deps = [":base,1"])
cxx_binary(name = "main", srcs = ["main.cpp"], deps = [":top"])`,
    });
    await project.bk("build", "//c:top[check]");
    assert.deepEqual((await project.ran()).commands, [
      "root//c:base,1 rustc check-target",
      "root//c:top rustc check-target",
    ]);
    assert.equal(await printed("//c:main"), "4");
    assert.match((await project.bk("test", "//c:docs")).stderr, /1 case passed/);
    assert.match(project.read(join(await project.output("//c:top[doc]"), "top/fn.length.html")), /length/);
  });

  test("a crate may have a sub-target's name, any variable and its own linker", async () => {
    project.write({
      "own/cc": { executable: '#!/bin/sh\necho "linked by mine" >&2\nexit 1' },
      "own/main.rs": `fn main() { assert_eq!([env!("name"), env!("a-b"), &std::env::var("c.d").unwrap()], ["1", "2 3", "4"]); }
#[test] fn has_variables() { main(); assert_eq!(std::env::var("list").unwrap(), "5"); }`,
      "own/BUCK": `
ENV = {"name": "1", "a-b": "2 3"}
rust_test(name = "clippy", srcs = ["main.rs"], env = ENV, run_env = {"c.d": "4", "list": "5"})
rust_binary(name = "doc", srcs = ["main.rs"], env = ENV, rustc_flags = ["-Clinker=own/cc"])`,
    });
    await project.bk("test", "//own:clippy");
    assert.match((await project.fails("build", "//own:doc")).stderr, /linked by mine/);
  });

  test("[clippy] has the toolchain's settings", needs("clippy-driver"), async () => {
    const own = createPreludeProject({
      "toolchains/clippy.toml": "too-many-arguments-threshold = 1",
      "toolchains/BUCK": `
load("@prelude//toolchains:demo.bzl", "system_demo_toolchains")
load("@prelude//toolchains:rust.bzl", "system_rust_toolchain")
system_rust_toolchain(name = "rust", default_edition = "2021", clippy_toml = "clippy.toml", visibility = ["PUBLIC"])
system_demo_toolchains()`,
      "lib.rs": "pub fn add(a: i32, b: i32) -> i32 { a + b }",
      BUCK: 'rust_library(name = "lib", srcs = ["lib.rs"])',
    });
    assert.match((await own.bk("build", "//:lib[clippy]")).stderr, /too many arguments \(2\/1\)/);
  });

  test("a test crate without tests fails, unless it has its own main", async () => {
    project.write({
      "none/lib.rs": "fn main() {}",
      "none/BUCK":
        'rust_test(name = "harness", srcs = ["lib.rs"])\nrust_test(name = "own", srcs = ["lib.rs"], framework = False)',
    });
    const { stdout, stderr, exitCode } = await project.run("test", "//none:");
    assert.equal(exitCode, 32);
    assert.match(stdout + stderr, /no tests were found: the crate has no #\[test\] function/);
    assert.match(stdout + stderr, /1 test passed, 1 failed\n {2}fail: root\/\/none:harness/);
  });

  test("with a target triple, macros are still built for the host", async () => {
    const [, triple] = /host: (.*)/.exec(execFileSync("rustc", ["-vV"], { encoding: "utf8" }));
    project.edit("toolchains/BUCK", 'name = "rust",', `name = "rust", rustc_target_triple = "${triple}",`);
    project.edit("spelled/BUCK", "proc_macro = True,", 'proc_macro = True, deps = [":helper"],');
    project.write({
      "spelled/BUCK": `${project.read("spelled/BUCK")}rust_library(name = "helper", srcs = ["helper.rs"])`,
      "spelled/helper.rs": "",
    });
    await project.bk("build", "//greeting:greeting");
    assert.deepEqual((await project.ran()).commands, [
      "root//greeting:greeting rustc target",
      "root//spelled:helper rustc host",
      "root//spelled:spelled rustc host",
    ]);
  });
});

test("switching the compiler behind rustup's proxy runs a command again", async () => {
  const project = createProject({
    "bin/rustup": {
      executable:
        '#!/bin/sh\nreal=$PWD/$(cat chosen)\nif [ "$1" = which ]; then echo "$real"; else exec "$real" "$@"; fi',
    },
    "bin/rustc": { symlink: "rustup" },
    stable: { executable: '#!/bin/sh\necho stable > "$1"' },
    nightly: { executable: '#!/bin/sh\necho nightly > "$1"' },
    "rule.bzl": `
def _impl(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["rustc", out.as_output()], category = "rustc")
    return [DefaultInfo(out)]
compile = rule(impl = _impl, attrs = {})`,
    BUCK: 'load(":rule.bzl", "compile")\ncompile(name = "crate")',
  });
  const env = { PATH: `${project.path("bin")}:${process.env.PATH}` };
  for (const chosen of ["stable", "nightly"]) {
    project.write({ chosen });
    assert.equal(project.read(await project.output("//:crate", { env })), `${chosen}\n`);
  }
});
