// The less usual parts of Cargo's config and of its crates, in one small workspace.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { createCargoRepository, manifest, serveCrates } from "../support/cargo.js";
import { needs } from "../support/project.js";

const registry = await serveCrates([
  {
    name: "bundled",
    files: {
      "src/lib.rs":
        'pub fn text() -> String { std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tool.txt")).unwrap() }',
      "tool.txt": "bundled",
    },
  },
]);

const CONFIG = `[build]
rustflags = ["-C", "debuginfo=0"]
rustdocflags = ["--cfg", "documenting"]
[env]
WORKSPACE_DIR = { value = "", relative = true }
ASSETS_DIR = { value = "assets/", relative = true }
SERVICE_TOKEN = "none"
"dotted.name" = "kept"
`;

const FILES = {
  "Cargo.toml": '[workspace]\nmembers = ["crates/*"]\nexclude = ["crates/template"]\nresolver = "2"',
  ".cargo/config.toml": CONFIG,
  "assets/word.txt": "word",
  "crates/doc/Cargo.toml": manifest("doc"),
  "crates/doc/src/main.rs": `fn main() {
  let read = |path| std::fs::read_to_string(path).unwrap();
  let (a, b) = (read(concat!(env!("WORKSPACE_DIR"), "assets/word.txt")), read(concat!(env!("ASSETS_DIR"), "word.txt")));
  print!("{a} {b} {} {}", env!("dotted.name"), std::env::var("WORKSPACE_DIR").unwrap());
}`,
  "crates/echo/Cargo.toml": manifest("echo"),
  "crates/echo/src/main.rs": `fn main() {
  for name in ["name", "path", "root", "mode"] { print!("{} ", std::env::var(name).unwrap_or_default()); }
  print!("{:?}", std::env::args().skip(1).collect::<Vec<_>>());
}`,
  "crates/system/Cargo.toml": manifest("system", 'links = "system"'),
  "crates/system/build.rs": 'fn main() { panic!("no such library"); }',
  "crates/system/src/lib.rs": "#[cfg(any(documenting, given))] pub fn found() {}",
  "crates/user/Cargo.toml": manifest("user", '[build-dependencies]\nbundled = "1"'),
  "crates/user/build.rs": `fn main() {
  println!("cargo:rustc-env=MADE={} {}", bundled::text(), std::fs::read_to_string("schema.txt").unwrap());
}`,
  "crates/user/schema.txt": "first",
  "crates/user/src/main.rs": 'fn main() { print!("{}", env!("MADE")); }',
};

describe("details of an imported Cargo workspace", needs("cargo", "cc"), () => {
  let project;
  const printed = async (...args) => (await project.bk("run", ...args)).stdout;

  before(async () => {
    project = createCargoRepository(FILES, { registry });
    await project.cargo("generate-lockfile");
    await project.bk("import");
  });

  test("a build script finds the files of a crate that it uses, though that came from the cache", async () => {
    assert.equal(await printed("//crates/user"), "bundled first");
    await project.bk("clean");
    project.write({ "crates/user/schema.txt": "second" });
    assert.equal(await printed("//crates/user"), "bundled second");
  });

  test("a relative value of [env] keeps its last slash, and any name is kept", async () => {
    assert.equal(await printed("//crates/doc"), `word word kept ${project.root}/`);
  });

  test("a program gets the user's variables as they are", async () => {
    const env = { name: "a", path: "b", root: "c", mode: "d" };
    assert.equal(await printed("//crates/echo", { env }), "a b c d []");
  });

  test("a secret that overrides [env] is not stored", async () => {
    await project.bk("targets", "//crates/echo:", { env: { SERVICE_TOKEN: "swordfish-1234" } });
    assert.equal(spawnSync("grep", ["-rl", "swordfish", project.cacheDir], { encoding: "utf8" }).stdout, "");
  });

  test("the config can stand in for a build script, and [doc] gets rustdocflags for rustflags", async () => {
    const [, triple] = /host: (.*)/.exec(execFileSync("rustc", ["-vV"], { encoding: "utf8" }));
    project.write({
      ".cargo/config.toml": `${CONFIG}[target.${triple}.system]\nrustc-cfg = ["given"]\nrustc-env = { KIND = "a=b" }\nroot = "/opt"`,
      "crates/system/src/lib.rs": '#[cfg(all(documenting, given))] #[doc = env!("KIND")] pub fn found() {}',
    });
    assert.match(project.read(join(await project.output("//crates/system[doc]"), "system/fn.found.html")), /a=b/);
  });

  test("the words of a runner stay as they are", async () => {
    project.write({
      ".cargo/config.toml": `${CONFIG}[target.'cfg(unix)']\nrunner = ["env", "--", "+a=b", "name=run"]`,
    });
    assert.equal(await printed("//crates/echo", "--", "--", "+x"), 'run    ["--", "+x"]');
  });

  test("an excluded manifest need not be valid", async () => {
    project.write({ "crates/template/Cargo.toml": "{% if library %}" });
    assert.match((await project.bk("targets", "//crates/...")).stdout, /crates\/echo:echo$/m);
  });
});
