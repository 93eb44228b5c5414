// A repository whose Cargo packages are not all members of one workspace.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { createCargoRepository, manifest } from "../support/cargo.js";
import { needs } from "../support/project.js";

const STARTS_OTHERS = `#[test] fn starts_others() {
  let exe = std::env::current_exe().unwrap();
  let printed = |path| std::process::Command::new(exe.ancestors().nth(2).unwrap().join(path)).output().unwrap().stdout;
  assert_eq!([printed("examples/demo"), printed("helper")], [b"demo", b"help"]);
}`;

const FILES = {
  "app/Cargo.toml": manifest(
    "app",
    `[dependencies]\ncommon = { path = "../common" }
[workspace]\nmembers = ["helper", "../plugin"]\nexclude = ["fuzz"]\n[profile.dev]\ndebug = false`,
  ),
  "app/src/main.rs": 'fn main() { print!("{}", common::WORD); }',
  "app/examples/demo.rs": 'fn main() { print!("demo"); }',
  "app/tests/cli.rs": STARTS_OTHERS,
  "app/tests/sample/Cargo.toml": manifest("sample"),
  "app/helper/Cargo.toml": manifest("helper"),
  "app/helper/src/main.rs": 'fn main() { print!("help"); }',
  "app/fuzz/Cargo.toml": manifest("fuzz"),
  "app/skeleton/Cargo.toml": "{% if library %}",
  "common/Cargo.toml": manifest("common"),
  "common/src/lib.rs": 'pub const WORD: &str = "first";',
  "plugin/Cargo.toml": manifest("plugin", 'workspace = "../app"'),
  "plugin/src/lib.rs": "",
};

describe("Cargo packages beside and below a workspace", needs("cargo", "cc"), () => {
  const project = createCargoRepository(FILES);
  let imported;

  before(async () => {
    await project.cargo("generate-lockfile", "--offline", "--manifest-path=app/Cargo.toml");
    imported = await project.bk("import");
  });

  test("a path dependency or a member needs no lock file of its own", async () => {
    assert.match(project.read(".buckconfig"), /cargo = app\n/);
    assert.match((await project.bk("targets", "//...")).stdout, /^root\/\/app:plugin-test$/m);
    assert.equal((await project.bk("run", "//app")).stdout, "first");
    project.edit("common/src/lib.rs", "first", "second");
    assert.equal((await project.bk("run", "//app")).stdout, "second");
  });

  test("`bk import` names the packages whose tests will not run", () => {
    assert.match(imported.stderr, /2 other Cargo workspaces left out: common, app\/fuzz\n/);
  });

  test("a test can be given an example and another member's program", async () => {
    project.write({
      "app/BUCK": 'adjust_target("cli", programs = {"examples/demo": ":demo", "helper": "//app/helper:helper"})',
    });
    const { stdout, stderr } = await project.bk("test", "//app:cli");
    assert.match(stdout + stderr, /1 case passed/);
  });

  test("Cargo's config may ask for verbose output, and for the host as the target", async () => {
    project.write({ ".cargo/config.toml": '[term]\nverbose = true\n[build]\ntarget = "host-tuple"' });
    const { stdout } = await project.bk("uquery", "//app/helper:helper", "-a", "cargo_flags");
    assert.match(stdout, /--target=\w+-\w+-\w+/);
  });
});
