// `bk import` itself, and the errors of `[import]`.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createCargoRepository, manifest } from "../support/cargo.js";
import { needs } from "../support/project.js";

const crate = (directory, name) => ({
  [`${directory}Cargo.toml`]: manifest(name, "[workspace]"),
  [`${directory}Cargo.lock`]: `version = 3\n\n[[package]]\nname = "${name}"\nversion = "1.0.0"\n`,
  [`${directory}src/main.rs`]: 'fn main() { println!("{}", file!()); }',
});

describe("bk import", needs("cargo"), () => {
  test("adds to the files that exist, names what it leaves out, and changes nothing the second time", async () => {
    const project = createCargoRepository({
      ...crate("tools/a b/", "one"),
      ...crate("tools/a b/fuzz/", "fuzz"),
      "vendor/dep/Cargo.toml": manifest("dep", '[[bench]]\nname = "speed"'),
      "vendor/dep/.cargo-checksum.json": "{}",
      ".gitignore": "\ufefftarget\r\n*.log",
    });
    project.write({ "tools/a b/Cargo.toml": `\ufeff${project.read("tools/a b/Cargo.toml").replaceAll("\n", "\r\n")}` });
    await project.bk("init");
    const config = project.read(".buckconfig");
    const { stderr } = await project.bk("import", { cwd: "tools" });
    assert.match(
      stderr,
      /Found Cargo in tools\/a b: a workspace\n.*left out: tools\/a b\/fuzz[\s\S]*Next: bk test \/\/...\n$/,
    );
    assert.doesNotMatch(stderr, /vendor|benchmarks/);
    const written = [".gitignore", ".buckconfig"].map((name) => project.read(name));
    assert.equal(written[0], "\ufefftarget\r\n*.log\r\n/buck-out\r\n");
    assert.ok(written[1].startsWith(config) && written[1].endsWith("[import]\n  cargo = tools/a b\n"));
    assert.match((await project.bk("import")).stderr, /Nothing to change/);
    assert.deepEqual(
      [".gitignore", ".buckconfig"].map((name) => project.read(name)),
      written,
    );
    assert.equal((await project.bk("run", "//tools/a b:one")).stdout, "src/main.rs\n");

    for (const [value, message] of [
      ["../other", /`..\/other` is not a path in the project/],
      ["tools", /there is no `tools\/Cargo.toml`/],
    ])
      assert.match((await project.fails("targets", "//...", "-c", `import.cargo=${value}`)).stderr, message);
  });

  test("`bk init` points to it", async () => {
    assert.match(
      (await createCargoRepository(crate("", "one")).bk("init")).stderr,
      /Found Cargo.toml.*\nNext: bk import\n$/,
    );
  });

  test("a missing lock file or tool names the command to run, and nothing to import writes nothing", async () => {
    const project = createCargoRepository({ ...crate("", "one"), "Cargo.lock": null });
    for (const command of [["import"], ["build", "//..."]])
      assert.match(
        (await project.fails(...command)).stderr,
        /there is no Cargo.lock[\s\S]*Cargo.toml:5[\s\S]*run `cargo generate-lockfile`/,
      );
    await project.cargo("generate-lockfile", "--offline");
    for (const command of [["import"], ["build", "//..."]])
      assert.match((await project.fails(...command, { env: { PATH: project.home } })).stderr, /`cargo` is not on PATH/);
    assert.match((await project.bk("targets", "//...")).stdout, /^root\/\/:one$/m);

    const empty = createCargoRepository({ "notes.txt": "" });
    assert.match((await empty.fails("import")).stderr, /there is nothing to import/);
    assert.ok(!empty.exists(".buckconfig") && !empty.exists(".gitignore"));
  });
});
