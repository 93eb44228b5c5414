// Build modes: their names, and what they do to C, C++ and Rust.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createCargoRepository, manifest } from "../support/cargo.js";
import { createPreludeProject, PRELUDE_CONFIG } from "../support/prelude.js";
import { needs } from "../support/project.js";

const CONSTRUCTOR = `
load("@prelude//cfg/modifier:cfg_constructor.bzl", "cfg_constructor_post_constraint_analysis", "cfg_constructor_pre_constraint_analysis")
native.set_cfg_constructor(
    stage0 = cfg_constructor_pre_constraint_analysis,
    stage1 = cfg_constructor_post_constraint_analysis,
    key = "buck.cfg_modifiers",
    aliases = struct(asan = "root//:own"),
)`;

describe("the names of modes", () => {
  const project = createPreludeProject({
    BUCK: `
constraint_setting(name = "setting")
constraint_value(name = "own", constraint_setting = ":setting")
WORDS = select({":own": "own ", "DEFAULT": ""})
def_modes = [select({"prelude//modes:" + mode: mode + " ", "DEFAULT": ""}) for mode in ["debug", "release", "asan", "tsan", "ubsan"]]
CMD = "echo " + WORDS + def_modes[0] + def_modes[1] + def_modes[2] + def_modes[3] + def_modes[4] + "> $OUT"
genrule(name = "show", out = "o", cmd = CMD)
genrule(name = "fast", out = "o", cmd = CMD, modifiers = ["release"])
genrule(name = "uses_tool", out = "o", cmd = "cp $(location_exec :show) $OUT")
`,
  });
  const shown = async (...args) => project.read(await project.output(...args)).trim();
  const byDefault = (text) => ["-c", `bk.default_modifiers=${text}`];

  test("they combine, can be selected on, and leave tools alone", async () => {
    assert.equal(await shown("//:show"), "");
    assert.equal(await shown("//:show", "-m", "ubsan", "-m", "release", "-m", "asan"), "release asan ubsan");
    assert.equal(await shown("//:show?release+debug"), "debug");
    assert.equal(await shown("//:uses_tool", "-m", "release", ...byDefault("asan")), "");
    assert.match((await project.bk("cquery", "//:show", "-m", "tsan")).stdout, /\(cfg:.*tsan/);
    assert.match((await project.fails("build", "//:show?asan+tsan")).stderr, /cannot be in one program/);
    assert.match((await project.fails("build", "//:show?relaese")).stderr, /did you mean `release`/);
  });

  test("the default is the weakest modifier, and shares its outputs with -m", async () => {
    assert.equal(await project.output("//:show", ...byDefault("debug")), await project.output("//:show?debug"));
    assert.equal(await shown("//:show?release+tsan", ...byDefault("debug, asan ubsan")), "release tsan ubsan");
    const off = "//:show?prelude//modes/constraints:build[none]";
    assert.equal(await project.output(off, ...byDefault("debug")), await project.output("//:show"));
    project.write({ ".buckconfig": `${PRELUDE_CONFIG}[bk]\n  default_modifiers = quick\n` });
    assert.match(
      (await project.fails("build", "//:show")).stderr,
      /`quick` is neither.*\.buckconfig:\d+.*one of asan/s,
    );
  });

  test("a project's own alias wins, if it is a modifier", async () => {
    project.write({ ".buckconfig": `${PRELUDE_CONFIG}[alias]\n  debug = //:own\n  release = //:show\n` });
    assert.equal(await shown("//:show?debug+release"), "own release");
    const stale = await project.fails("build", "//:show?tsan", "-c", "alias.tsan=//:gone");
    assert.match(stale.stderr, /`\[alias\] tsan` stands for \/\/:gone/);
    project.write({ ".buckconfig": PRELUDE_CONFIG, PACKAGE: CONSTRUCTOR });
    assert.equal(await shown("//:show?asan+debug"), "own debug");
    assert.equal(await shown("//:fast", ...byDefault("debug,asan")), "own release");
    assert.equal(await shown("//:fast?debug", ...byDefault("ubsan")), "debug ubsan");
  });
});

const C_FILES = {
  "lib/BUCK": `cxx_library(name = "lib", srcs = ["lib.c"], exported_headers = {"poke.h": "include/poke.h"}, visibility = ["PUBLIC"])`,
  "lib/include/poke.h": "int set(int at);\nstatic inline void poke(int *row, int at) {\n  row[at] = 1;\n}\n",
  "lib/lib.c": `#include <stdlib.h>
#include "lib/poke.h"
int set(int at) {
  int *volatile row = malloc(4 * sizeof(int));
  poke(row, at);
  free(row);
  return at;
}`,
  "app/BUCK": `
cxx_binary(name = "app", srcs = ["main.c"], deps = ["//lib:lib"], linker_flags = ["-pthread"])
[cxx_test(name = what, srcs = ["main.c"], deps = ["//lib:lib"], linker_flags = ["-pthread"], args = [what]) for what in ["heap", "int", "race", "fine"]]
`,
  "app/main.c": `#include <pthread.h>
#include <stdio.h>
#include "lib/poke.h"
volatile int shared = 2147483647;
void *reset(void *unused) { shared = 0; return unused; }
int main(int count, char **words) {
  char what = count > 1 ? words[1][0] : 0;
  if (what == 'h') set(4);
  if (what == 'i') shared += count;
  if (what == 'r') { pthread_t other; pthread_create(&other, 0, reset, 0); while (shared) {} pthread_join(other, 0); }
#if defined(NDEBUG) && defined(__OPTIMIZE__)
  puts("optimized");
#endif
  return set(0);
}`,
};

for (const compiler of ["clang", "gcc"]) {
  describe(`C under ${compiler}`, needs(compiler, "gdb", "llvm-symbolizer"), () => {
    const toolchains = `load("@prelude//toolchains:cxx.bzl", "system_cxx_toolchain")
system_cxx_toolchain(name = "cxx", compiler_type = "${compiler}", visibility = ["PUBLIC"])`;
    const files = { ...C_FILES, "toolchains/BUCK": toolchains };
    const project = createPreludeProject(files);

    test("release optimizes, and going back to a mode runs nothing", async () => {
      assert.equal((await project.bk("run", "//app:app", "-m", "debug")).stdout, "");
      assert.equal((await project.bk("run", "//app:app?release")).stdout, "optimized\n");
      await project.bk("build", "//app:app", "-m", "debug");
      assert.deepEqual((await project.ran()).commands, []);
    });

    test("gdb stops at a line of another checkout, which has compiled nothing", async () => {
      const other = createPreludeProject(files, { cacheDir: project.cacheDir });
      const gdb = "gdb -batch -ex 'set breakpoint pending on' -ex 'break poke.h:3' -ex run -ex bt -ex 'info source'";
      const { stdout } = await other.bk("run", "//app:app", "-m", "debug", "--run-under", gdb, "--", "h", {
        cwd: "lib",
      });
      assert.deepEqual((await other.ran()).commands, []);
      assert.match(
        stdout,
        /at=4\) at (\.\/)?lib\/include\/poke\.h:3\n3\s+row\[at\] = 1;.* at lib\/lib\.c:5.* at app\/main\.c:8/s,
      );
      assert.ok(stdout.includes(`Located in ${other.path("lib/include/poke.h")}`), stdout);
    });

    test("each sanitizer fails a test, and names the line", async () => {
      const both = await project.run("test", "//app:heap", "//app:int", "//app:fine", "-m", "asan", "-m", "ubsan");
      assert.match(
        both.stderr,
        /heap-buffer-overflow.*#0 .* (\.\/)?lib\/include\/poke\.h:3.*#1 .* (\.\/)?lib\/lib\.c:5/s,
      );
      assert.match(both.stderr, /app\/main\.c:9:\d+: runtime error: signed integer overflow/);
      assert.match(both.stderr, /1 test passed, 2 failed/);
      assert.doesNotMatch(both.stderr, /cannot observe/);
      const lenient = { env: { ASAN_OPTIONS: "exitcode=0" } };
      await project.bk("test", "//app:heap?asan+ubsan", lenient);
      assert.match((await project.run("test", "//app:heap?asan+ubsan")).stderr, /1 (test )?failed/);
      const race = await project.run("test", "//app:race?tsan+release");
      assert.match(race.stderr, /ThreadSanitizer: data race.* (\.\/)?app\/main\.c:5.*1 failed/s);
    });
  });
}

const MACRO = `#[proc_macro]
pub fn four(_: proc_macro::TokenStream) -> proc_macro::TokenStream { common::four().to_string().parse().unwrap() }`;
const COMMON = "pub fn four() -> usize { 4 }";
const OVERFLOW = "unsafe { *std::hint::black_box(vec![0u8; 4]).as_mut_ptr().add(macros::four!()) = 1 }";

describe("Rust", needs("rustc", "cargo", "gdb", "llvm-symbolizer"), () => {
  test("a crate takes the modes with its C, and a macro is compiled once for all", async () => {
    const project = createPreludeProject({
      ...C_FILES,
      "rs/BUCK": `
rust_library(name = "common", srcs = ["common.rs"])
rust_library(name = "macros", srcs = ["macros.rs"], proc_macro = True, deps = [":common"])
rust_binary(name = "main", srcs = ["main.rs"], deps = [":common", ":macros", "//lib:lib"])`,
      "rs/common.rs": COMMON,
      "rs/macros.rs": MACRO,
      "rs/main.rs": `extern "C" { fn set(at: i32) -> i32; }
fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("c") => unsafe { set(common::four() as i32); },
        Some(_) => ${OVERFLOW},
        None => println!("{}", cfg!(debug_assertions)),
    }
}`,
    });
    assert.equal((await project.bk("run", "//rs:main")).stdout, "true\n");
    assert.equal((await project.bk("run", "//rs:main?release")).stdout, "false\n");
    const crates = (await project.ran()).commands.filter((name) => name.startsWith("root//rs"));
    assert.deepEqual(crates, ["root//rs:common rustc target", "root//rs:main rustc target"]);
    assert.match((await project.run("run", "//rs:main?asan", "rust")).stderr, /heap-buffer-overflow.*rs\/main\.rs:5/s);
    assert.match((await project.run("run", "//rs:main?asan", "c")).stderr, /heap-buffer-overflow.*lib\/lib\.c:5/s);
  });

  test("Cargo's crates take its profiles, and gdb reaches their programs", async () => {
    const dependencies = '[dependencies]\ncommon = { path = "common" }\nmacros = { path = "macros" }\n';
    const profiles = '[profile.dev]\ndebug = false\n[profile.release]\nopt-level = 1\npanic = "abort"\n';
    const project = createCargoRepository({
      "rust/Cargo.toml": manifest("app", `${dependencies}[workspace]\n${profiles}`),
      "rust/build.rs": `fn main() {
    println!("cargo:rustc-env=SEEN={} {}", std::env::var("PROFILE").unwrap(), std::env::var("OPT_LEVEL").unwrap());
}`,
      "rust/src/main.rs": `fn main() {
    if std::env::args().len() > 1 { ${OVERFLOW} }
    println!("{} {} {}", env!("SEEN"), cfg!(panic = "abort"), std::env::var("CARGO_PKG_NAME").unwrap());
}
#[test]
#[should_panic]
fn unwinds() { assert_eq!(common::four(), 5) }`,
      "rust/common/Cargo.toml": manifest("common", "[lib]\ntest = false\n"),
      "rust/common/src/lib.rs": `/// \`\`\`\n/// assert_eq!(common::four(), 4);\n/// \`\`\`\n${COMMON}`,
      "rust/macros/Cargo.toml": manifest(
        "macros",
        '[lib]\nproc-macro = true\n[dependencies]\ncommon = { path = "../common" }',
      ),
      "rust/macros/src/lib.rs": MACRO,
    });
    await project.cargo("generate-lockfile", "--offline", "--manifest-path=rust/Cargo.toml");
    await project.bk("import");
    const run = async (...args) => (await project.bk("run", "//rust:app", ...args)).stdout;
    assert.equal(await run(), "debug 0 false app\n");
    assert.equal(await run("-m", "release"), "release 1 true app\n");
    await project.bk("test", "//rust:app", "-m", "release");

    const stopped = await run("-m", "debug", "--run-under", "gdb -batch -ex 'break main.rs:3' -ex run -ex continue");
    assert.match(stopped, /at src\/main\.rs:3\n3\s+println!.*debug 0 false app/s);
    assert.deepEqual((await project.ran()).commands, [
      "root//rust/common:common rustc target",
      "root//rust:app rustc target",
    ]);
    assert.match((await project.run("run", "//rust:app?asan", "x")).stderr, /heap-buffer-overflow.*src\/main\.rs:2/s);
    await project.bk("test", "//rust/common:common-doctest?asan");
  });
});
