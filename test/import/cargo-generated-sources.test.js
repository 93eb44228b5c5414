// Build scripts that write among the sources, where the cache cannot restore their files.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createCargoRepository, manifest } from "../support/cargo.js";
import { needs } from "../support/project.js";

const WAYS = {
  "every time": "std::fs::write(path, text).unwrap();",
  "only what differs":
    "if std::fs::read_to_string(path).ok().as_ref() != Some(&text) { std::fs::write(path, text).unwrap(); }",
  "through a temporary file":
    'let draft = format!("draft-{}", std::process::id()); std::fs::write(&draft, text).unwrap(); std::fs::rename(draft, path).unwrap();',
};

const filesFor = (write) => ({
  "Cargo.toml": manifest("app", "[profile.dev]\ndebug = false"),
  "word.txt": "one",
  "build.rs": `fn main() {
    let text = format!("const WORD: &str = {:?};", std::fs::read_to_string("word.txt").unwrap());
    let path = "src/made/word.rs";
    std::fs::create_dir_all("src/made").unwrap();
    ${write}
  }`,
  "src/main.rs": 'include!("made/word.rs"); fn main() { print!("{WORD}"); }',
});

describe("a build script that writes among the sources", needs("cargo", "cc"), () => {
  for (const [way, write] of Object.entries(WAYS)) {
    test(way, async () => {
      const project = createCargoRepository(filesFor(write));
      await project.cargo("generate-lockfile", "--offline");
      await project.bk("import");
      const after = async (changes) => {
        project.write(changes);
        return (await project.bk("run", "//:app")).stdout;
      };
      assert.equal(await after({}), "one");
      assert.equal(await after({ "word.txt": "two" }), "two");
      assert.equal(await after({}), "two");
      assert.equal(await after({}), "two");
      assert.deepEqual((await project.ran()).commands, []);
      assert.equal(await after({ "word.txt": "one" }), "one");
      assert.equal(await after({ "src/made": null }), "one");
      assert.equal(await after({ "src/made/word.rs": 'const WORD: &str = "edited";' }), "one");
      await project.bk("kill");
      assert.equal(await after({ "word.txt": "two" }), "two");
      assert.match(project.read("src/made/word.rs"), /two/);
    });
  }

  test("into `target`, or only to remove a file", async () => {
    const project = createCargoRepository({
      ...filesFor(""),
      "build.rs": `fn main() {
        let word = std::fs::read_to_string("word.txt").unwrap();
        std::fs::create_dir_all("target/include").unwrap();
        std::fs::write("target/include/word", &word).unwrap();
        let _ = if word == "two" { std::fs::write("flag", "") } else { std::fs::remove_file("flag") };
      }`,
      "src/main.rs": 'fn main() { print!(include_str!("../target/include/word")); }',
    });
    await project.cargo("generate-lockfile", "--offline");
    await project.bk("import");
    for (const word of ["one", "two", "one", "two"]) {
      project.write({ "word.txt": word });
      assert.equal((await project.bk("run", "//:app")).stdout, word);
      assert.equal(project.exists("flag"), word === "two");
    }

    project.write({ "build.rs": 'fn main() { let _ = std::fs::remove_file("old"); }' });
    await project.bk("build", "//:app");
    project.write({ old: "" });
    await project.bk("build", "//:app");
    assert.ok(!project.exists("old"));
  });
});
