// One small package that has both a library and a program.

import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { createCargoRepository, manifest, serveCrates } from "../support/cargo.js";
import { needs } from "../support/project.js";

const LIBRARY = `untidy::define!();
#[no_mangle] pub extern "C" fn is_blank() -> bool { std::hint::black_box("").len() == 0 }`;
// rustc reads this source for a lint, which it then keeps to itself.
const MACRO = "#[macro_export] macro_rules! define { () => { pub fn one() -> u8 { let mut x = (1); x } } }";

const registry = await serveCrates([{ name: "untidy", files: { "src/lib.rs": MACRO } }]);

describe("a Cargo package with a library and a program", needs("cargo", "clippy-driver", "c++"), () => {
  const project = createCargoRepository(
    {
      "Cargo.toml": manifest(
        "both",
        '[dependencies]\nuntidy = "1"\n[features]\nmore = []\n[profile.dev]\ndebug = false\n[[bin]]\nname = "extra"\nrequired-features = ["more"]',
      ),
      "src/lib.rs": LIBRARY,
      "src/main.rs": "fn main() { both::is_blank(); }",
      "src/bin/extra.rs": "fn main() {}",
      "tests/extra.rs":
        '#[test] fn is_not_built() { assert!(std::fs::metadata(env!("CARGO_BIN_EXE_extra")).is_err()); }',
      "cpp/main.cpp": 'extern "C" bool is_blank();\nint main() { return !is_blank(); }',
      "cpp/BUCK": 'cxx_binary(name = "cpp", srcs = ["main.cpp"], deps = ["//:both"])',
    },
    { registry },
  );

  before(async () => {
    await project.cargo("generate-lockfile");
    await project.bk("import");
  });

  test("its one label lints, documents and links the library", async () => {
    const { stdout, stderr } = await project.bk("build", "//:both[clippy]", "//:both[doc]", "--show-output");
    assert.match(stderr, /length comparison to zero/);
    assert.ok(project.exists(`${/\[doc\] (.*)/.exec(stdout)[1]}/both/fn.is_blank.html`));
    await project.bk("run", "//cpp");
  });

  test("a test's file stands for that test alone, which may name a program that is not built", async () => {
    const { stdout, stderr } = await project.bk("test", "tests/extra.rs");
    assert.match(stdout + stderr, /PASS root\/\/:extra .*1 case passed\nTESTS PASSED: 1 test passed/);
  });

  test("`bk log why` names a changed library once", async () => {
    project.write({ "src/lib.rs": `${LIBRARY}\npub fn more() {}` });
    await project.bk("build", "//:both");
    assert.equal((await project.bk("log", "why")).stdout.match(/libboth.rlib changed/g).length, 1);
  });

  test("an empty buck-out runs nothing, though the compiler has read a dependency's source", async () => {
    await project.bk("clean");
    await project.bk("build", "//:both");
    assert.deepEqual((await project.ran()).commands, []);
  });

  test("a misspelt setting gets a warning, and a wrong value is not blamed on the manifest", async () => {
    for (const key of ["features", "profile", "target"]) {
      const refused = await project.fails("targets", "//:both", "-c", `cargo.${key}=absent`);
      assert.match(refused.stderr, new RegExp(`^error: Cargo refuses .cargo.${key} = absent`, "m"));
    }
    const { stderr } = await project.bk("targets", "//:both", "-c", "cargo.feature=more");
    assert.match(stderr, /`cargo.feature` has no effect[\s\S]*did you mean `features`/);
  });
});
