// One Cargo workspace with all kinds of targets and dependencies, built and tested through `bk import`.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { createCargoRepository, manifest, serveCrates } from "../support/cargo.js";
import { commitAll, initRepository } from "../support/git.js";
import { instants } from "../support/log.js";
import { createProject, needs, REPOSITORY } from "../support/project.js";

const FLAVOUR = `pub fn flavour() -> String {
  [("sweet", cfg!(feature = "sweet")), ("sour", cfg!(feature = "sour")), ("bitter", cfg!(feature = "bitter"))]
    .iter().filter(|(_, is_on)| *is_on).map(|(name, _)| *name).collect::<Vec<_>>().join("+")
}
fn unused() {}`;

const CRATES = [
  { name: "flavour", features: { sweet: [], sour: [], bitter: [] }, files: { "src/lib.rs": FLAVOUR } },
  { name: "number", files: { "src/lib.rs": "pub const VALUE: u32 = 1;" } },
  {
    name: "number",
    version: "2.0.0",
    files: { "src/lib.rs": 'pub const VALUE: u32 = include!("../value.txt");', "value.txt": "2" },
  },
  { name: "patched", files: { "src/lib.rs": 'pub const FROM: &str = "registry";' } },
  { name: "later", files: { "src/lib.rs": 'pub const WORD: &str = "added";' } },
  { name: "windows-only", files: { "src/lib.rs": 'compile_error!("not for this platform");' } },
];

const files = (gitUrl) => ({
  "Cargo.toml": `[workspace]
members = ["crates/*"]
exclude = ["third-party"]
resolver = "2"
[workspace.lints.rust]
unused = { level = "deny", priority = -1 }
unused_variables = "allow"
[patch.crates-io]
patched = { path = "third-party/patched" }
[profile.dev]
overflow-checks = false
debug = false
`,
  ".cargo/config.toml": `[target.'cfg(all(unix, not(target_os = "none")))']
rustflags = ["--cfg", "from_config"]
[env]
GREETING = "it's $(not) a macro"
NOTES = { value = "notes.txt", relative = true }
`,
  "notes.txt": "notes",
  "third-party/patched/Cargo.toml": manifest("patched"),
  "third-party/patched/src/lib.rs": 'pub const FROM: &str = "patch";',

  "crates/native/Cargo.toml": manifest("native-sys", 'links = "native"'),
  "crates/native/answer.c": "int answer(void) { return 42; }",
  "crates/native/build.rs": `use std::{env::var, process::Command};
fn main() {
  let out = var("OUT_DIR").unwrap();
  let script = "cc -fPIC -c answer.c -o $OUT_DIR/a.o && ar crs $OUT_DIR/libanswer.a $OUT_DIR/a.o && echo header > $OUT_DIR/api.h";
  assert!(Command::new("sh").args(["-c", script]).status().unwrap().success());
  println!("cargo:rustc-link-search=native={out}\\ncargo::metadata=include={out}\\ncargo:old-style=yes");
}`,
  // The script gives only the directory, and the library is named here.
  "crates/native/src/lib.rs": '#[link(name = "answer")] extern "C" { pub fn answer() -> i32; }',

  "crates/derive/Cargo.toml": manifest(
    "derive",
    '[lib]\nproc-macro = true\n[dependencies]\nflavour = { version = "1", features = ["sour"] }',
  ),
  "crates/derive/src/lib.rs": `#[proc_macro]
pub fn host_flavour(_: proc_macro::TokenStream) -> proc_macro::TokenStream { format!("{:?}", flavour::flavour()).parse().unwrap() }`,

  "crates/app/Cargo.toml": manifest(
    "my-app",
    `description = """two
lines"""
[dependencies]
derive = { path = "../derive" }
flavour = { version = "1", features = ["sweet"] }
from-git = { git = "${gitUrl}" }
native-sys = { path = "../native" }
number = "2"
old_number = { package = "number", version = "1", optional = true }
patched = "1"
[target.'cfg(windows)'.dependencies]
windows-only = "1"
[dev-dependencies]
flavour = { version = "1", features = ["bitter"] }
[features]
legacy = ["dep:old_number"]
[lints]
workspace = true
[[test]]
name = "own-main"
harness = false`,
  ),
  "crates/app/README.md": "An application.\n",
  "crates/app/build.rs": `use std::{env::var, fs};
fn main() {
  let header = fs::read_to_string(format!("{}/api.h", var("DEP_NATIVE_INCLUDE").unwrap())).unwrap();
  assert_eq!((header.trim(), &*var("DEP_NATIVE_OLD_STYLE").unwrap()), ("header", "yes"));
  assert_eq!((&*var("PROFILE").unwrap(), &*var("CARGO_CFG_TARGET_FAMILY").unwrap()), ("debug", "unix"));
  let data = fs::canonicalize("tests/data.txt").unwrap();
  fs::write(format!("{}/made.rs", var("OUT_DIR").unwrap()), format!("pub const DATA_PATH: &str = {data:?};")).unwrap();
  println!("cargo:rustc-check-cfg=cfg(from_script, from_config)\\ncargo:rustc-cfg=from_script");
  println!("cargo:rerun-if-env-changed=APP_MOOD\\ncargo:rustc-env=MOOD={}", var("APP_MOOD").unwrap_or("it's calm".into()));
  println!("cargo:rustc-link-arg-bins=-Wl,-z,now");
}`,
  "crates/app/src/lib.rs": `include!(concat!(env!("OUT_DIR"), "/made.rs"));
/// \`\`\`
/// assert_eq!(std::fs::read_to_string("tests/data.txt").unwrap(), my_app::data());
/// \`\`\`
pub fn data() -> String { std::fs::read_to_string(DATA_PATH).unwrap() }
#[cfg(all(from_script, from_config))]
pub fn report() -> String {
  let ignored = 0;
  #[cfg(feature = "legacy")] let number = old_number::VALUE;
  #[cfg(not(feature = "legacy"))] let number = number::VALUE;
  let answer = unsafe { native_sys::answer() };
  let tag = option_env!("APP_TAG").unwrap_or("untagged");
  format!("{} {} {number} {} {} {answer} {} {tag}", flavour::flavour(), derive::host_flavour!(), patched::FROM, from_git::FROM, env!("MOOD"))
}
#[test] fn has_dev_features() { assert_eq!(flavour::flavour(), "sweet+sour+bitter"); }
#[test] fn wraps() { assert_eq!(std::hint::black_box(255u8) + 1, 0); }
#[test] #[ignore] fn skipped() {}`,
  "crates/app/src/main.rs": 'fn main() { println!("{}", my_app::report()); }',
  "crates/app/examples/demo.rs": 'fn main() { println!("{}", env!("GREETING")); }',
  "crates/app/tests/data.txt": "first",
  "crates/app/tests/own-main.rs": "fn main() { assert_eq!(std::env::args().count(), 1); }",
  "crates/app/tests/cli.rs": `use std::{env, fs, path::Path, process::Command};
#[test] fn starts_the_program() {
  assert!(Command::new(env!("CARGO_BIN_EXE_my-app")).current_dir("/").output().unwrap().status.success());
  assert!(env::current_exe().unwrap().parent().unwrap().with_file_name("my-app").exists());
}
#[test] fn has_variables() {
  assert_eq!((env!("CARGO_PKG_DESCRIPTION"), &*env::var("CARGO_PKG_NAME").unwrap()), ("two\\nlines", "my-app"));
  assert_eq!(Path::new(&env::var("CARGO_MANIFEST_DIR").unwrap()), env::current_dir().unwrap());
  assert_eq!(fs::read_to_string(env!("NOTES")).unwrap(), "notes");
  assert!(!env::temp_dir().ancestors().any(|above| above.join(".git").exists()));
  fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("scratch"), "").unwrap();
}
#[test] fn reads_data() {
  assert_eq!(fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data.txt")).unwrap(), "first");
}
#[test] fn lists_the_root() {
  let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().parent().unwrap();
  assert!(!fs::read_dir(root).unwrap().any(|entry| entry.unwrap().file_name() == "forbidden"));
}`,
});

const registry = await serveCrates(CRATES);

async function casesOf(project) {
  const results = instants(await project.log(), "TestResult");
  return results.flatMap(({ cases = [] }) => cases.map(({ name, status }) => `${status} ${name}`)).sort();
}

describe("an imported Cargo workspace", needs("cargo", "cc", "ar", "git"), () => {
  let project;
  let git;
  const report = async (...flags) => (await project.bk("run", "//crates/app", ...flags)).stdout.trim();
  const commands = async (from = project) => (await from.ran()).commands;

  before(async () => {
    const upstream = createProject({
      "inner/Cargo.toml": manifest("from-git"),
      "inner/src/lib.rs": 'pub const FROM: &str = include_str!("../../from");',
      from: "git",
    });
    initRepository(upstream);
    project = createCargoRepository(files(`file://${upstream.root}`), { registry });
    await project.cargo("generate-lockfile");
    git = initRepository(project);
    await project.bk("import");
    commitAll(git);
  });

  test("has the labels that a user would guess, and no crate of another platform", async () => {
    const labels = (await project.bk("targets", "//...")).stdout.split("\n");
    const names = ["my-app", "app", "my-app-lib", "my-app-test", "my-app-doctest", "cli", "own-main", "demo"];
    for (const label of [
      ...names.map((name) => `crates/app:${name}`),
      "crates/native:native-sys",
      ":flavour",
      ":number-2.0.0",
    ])
      assert.ok(labels.includes(`root//${label}`), label);
    assert.doesNotMatch(labels.join(), /windows|number-1/);
    const { stdout } = await project.bk("uquery", "kind(rust_binary, rdeps(//..., //crates/native:native-sys))");
    assert.deepEqual(stdout.trim().split("\n").sort(), [
      "root//crates/app:demo",
      "root//crates/app:my-app",
      "root//crates/app:my-app-for-tests",
    ]);
  });

  test("resolves features apart for programs, macros and tests, and hides the warnings of downloads", async () => {
    const { stdout, stderr } = await project.bk("run", "//crates/app");
    assert.equal(stdout, "sweet sour 2 patch git 42 it's calm untagged\n");
    assert.doesNotMatch(stderr, /warning/);
    assert.equal((await project.bk("run", "//crates/app:demo")).stdout, "it's $(not) a macro\n");
  });

  test("gives the cases of `cargo test`, and leaves the checkout as it was", async () => {
    await project.bk("test", "//...");
    const cases = await casesOf(project);
    assert.equal(git("status", "--porcelain"), "");
    const { stdout } = await project.cargo("test", "--workspace");
    const native = Array.from(
      stdout.matchAll(/^test (.*) \.\.\. (ok|ignored)$/gm),
      ([, name, word]) => `${word === "ok" ? "pass" : "skip"} ${name}`,
    );
    assert.equal(native.length, 8);
    assert.deepEqual(cases, native.sort());
    project.remove("target");
    await project.bk("test", "//...");
    assert.deepEqual(await commands(), []);
  });

  test("a second checkout runs nothing, and then reads its own files", async () => {
    const second = createCargoRepository(
      {},
      { registry, from: project.root, cacheDir: project.cacheDir, env: { CARGO_HOME: project.env.CARGO_HOME } },
    );
    await project.bk("kill");
    await second.bk("test", "//...");
    assert.deepEqual(await commands(second), []);
    assert.doesNotMatch(JSON.stringify(await second.log()), /AskTool/);
    for (const [change, failing] of [
      [{ forbidden: "" }, "lists_the_root"],
      [{ forbidden: null, "crates/app/tests/data.txt": "second" }, "reads_data"],
    ]) {
      second.write(change);
      assert.equal((await second.run("test", "//crates/app:cli", "//crates/app:my-app-doctest")).exitCode, 32);
      assert.deepEqual(
        (await casesOf(second)).filter((line) => line.startsWith("fail")),
        [`fail ${failing}`],
      );
    }
    await second.bk("kill");
  });

  test("runs only what has read a changed file or variable", async () => {
    project.write({ "crates/app/README.md": "Changed.\n", "crates/app/notes.md": "" });
    await project.bk("test", "//...");
    assert.deepEqual(await commands(), []);
    assert.match(await report({ env: { APP_MOOD: "cross", APP_TAG: "v2" } }), / cross v2$/);
    assert.match(await report(), / it's calm untagged$/);
    assert.deepEqual(await commands(), []);
    project.edit("crates/native/answer.c", "42", "43");
    assert.match(await report(), / 43 /);
  });

  test("--affected follows the derived dependencies", async () => {
    commitAll(git);
    project.write({ "crates/derive/src/lib.rs": `${project.read("crates/derive/src/lib.rs")}\n` });
    const { stdout } = await project.bk("targets", "//...", "--affected", "HEAD");
    assert.match(stdout, /crates\/app:cli$/m);
    assert.doesNotMatch(stdout, /crates\/native/);
    git("checkout", ".");
  });

  test("follows `cargo add`, a new test file, a new member and the config's features", async () => {
    await project.cargo("add", "later", "--package", "my-app");
    project.write({ "crates/app/tests/fresh.rs": '#[test] fn is_added() { assert_eq!(later::WORD, "added"); }' });
    await project.bk("test", "//crates/app:fresh");
    project.write({
      "crates/né w/Cargo.toml": manifest("newer"),
      "crates/né w/src/main.rs": 'fn main() { println!("new"); }',
    });
    assert.match(
      (await project.fails("build", "//crates/app")).stderr,
      /Cargo.lock is out of date[\s\S]*run `cargo update --workspace`/,
    );
    await project.cargo("update", "--workspace");
    assert.equal((await project.bk("run", "//crates/né w:newer")).stdout, "new\n");
    assert.match(await report("-c", "cargo.features=my-app/legacy"), /^sweet sour 1 /);
  });

  test("applies [lints]", async () => {
    project.write({ "crates/app/examples/lazy.rs": "fn never() {}\nfn main() {}" });
    assert.match(
      (await project.fails("build", "//crates/app:lazy[check]")).stderr,
      /error: function `never` is never used/,
    );
    project.remove("crates/app/examples/lazy.rs");
  });

  test("a build file beside a manifest uses and adjusts its targets", async () => {
    project.write({
      "crates/app/extra.rs": 'fn main() { println!("{}", my_app::report()); }',
      "crates/app/BUCK": `rust_binary(name = "extra", srcs = ["extra.rs"], deps = [":my-app"])
adjust_target("my-app-lib", env = {"APP_TAG": "adjusted"})`,
    });
    assert.match((await project.bk("run", "//crates/app:extra")).stdout, / adjusted\n$/);
    for (const [text, message] of [
      ['adjust_target("my-ap", env = {})', /`my-ap` cannot be adjusted[\s\S]*BUCK:1[\s\S]*did you mean `my-app`/],
      ['adjust_target("demo", deps = [":absent"])', /absent[\s\S]*BUCK:1/],
      ['adjust_target("demo", srcs = ["absent.rs"])', /`absent.rs` does not exist[\s\S]*BUCK:1/],
      ['genrule(name = "demo", out = "o", cmd = "")', /also derived from crates\/app\/Cargo.toml[\s\S]*BUCK:1/],
    ]) {
      project.write({ "crates/app/BUCK": text });
      assert.match((await project.fails("build", "//crates/app:demo")).stderr, message);
    }
    project.remove("crates/app/BUCK");
  });

  test("a mistake in a manifest is shown at its line", async () => {
    const path = "crates/derive/Cargo.toml";
    const text = project.read(path);
    for (const [before, after, line] of [
      ["proc-macro = true", "proc-macro = ", 6],
      ["proc-macro = true", 'proc-macro = "yes"', 6],
      ['version = "1",', 'path = "../absent",', 8],
    ]) {
      project.write({ [path]: text.replace(before, after) });
      assert.match((await project.fails("targets", "//crates/app:")).stderr, new RegExp(`--> ${path}:${line}\\b`));
    }
    project.write({ [path]: text });
  });

  test("a download that has gone is fetched again, and one that differs from the lock is refused", async () => {
    const cache = join(project.env.CARGO_HOME, "registry/cache");
    const archive = join(cache, fs.readdirSync(cache)[0], "later-1.0.0.crate");
    await project.bk("targets", "//:");
    fs.rmSync(archive);
    await project.bk("build", "//:later-1.0.0-package", "--no-cache");
    fs.appendFileSync(archive, "x");
    assert.match(
      (await project.fails("build", "//:later-1.0.0-package", "--no-cache")).stderr,
      /does not have the checksum/,
    );
    const checkouts = join(project.env.CARGO_HOME, "git/checkouts");
    const edited = fs.readdirSync(checkouts, { recursive: true }).find((path) => path.endsWith("/from"));
    fs.appendFileSync(join(checkouts, edited), "x");
    const { stderr } = await project.fails("build", "//:from-git-1.0.0-package", "--no-cache");
    assert.match(stderr, /differs from the commit/);
  });
});

test(
  "examples/cargo builds and tests in the sandbox, and is measured",
  needs("cargo", "cc", "ar", "bwrap"),
  async () => {
    const example = createCargoRepository({}, { from: join(REPOSITORY, "examples/cargo") });
    await example.bk("import");
    await example.bk("test", "//...", "--sandbox");
    assert.deepEqual(await casesOf(example), [
      "pass counts_the_sample",
      "pass splits_at_any_space",
      "pass words/src/lib.rs - split (line 5)",
    ]);
    const { stdout } = await example.bk("test", "//tally:cli", "--coverage", "--coverage-output", "-");
    assert.match(stdout, /^SF:words\/src\/lib.rs\n(?:(?!SF:).*\n)*DA:9,1$/m);
  },
);
