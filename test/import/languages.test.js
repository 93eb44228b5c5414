// examples/languages: four ecosystems in one repository, with dependencies between them.

import assert from "node:assert/strict";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { initRepository } from "../support/git.js";
import { createGoRepository } from "../support/go.js";
import { needs, REPOSITORY } from "../support/project.js";

describe("examples/languages", needs("go", "cargo", "uv", "python3", "npm", "git", "bwrap"), () => {
  let example;
  let imported;
  let git;

  before(async () => {
    const env = { UV_OFFLINE: "1", UV_PYTHON_DOWNLOADS: "never" };
    example = createGoRepository({}, { from: join(REPOSITORY, "examples/languages"), env });
    imported = await example.bk("import");
    git = initRepository(example);
  });

  test("one command imports all four", () => {
    const found = (imported.stdout + imported.stderr).match(/(?<=^Found .* in )\w+/gm);
    assert.deepEqual(found.sort(), ["greeter", "invite", "palette", "web"]);
  });

  test("--affected follows the dependencies from one language to another", async () => {
    const affectedBy = async (file) => {
      example.write({ [file]: `${example.read(file)}\n// Edited.\n` });
      const { stdout } = await example.bk("targets", "//...", "--affected", "HEAD");
      git("checkout", ".");
      return [...new Set(stdout.match(/(?<=^root\/\/)\w+/gm))];
    };
    assert.deepEqual(await affectedBy("greeter/greet/greet.go"), ["greeter", "invite"]);
    assert.deepEqual(await affectedBy("palette/src/main.rs"), ["palette", "web"]);
    assert.deepEqual(await affectedBy("web/src/page.ts"), ["web"]);
  });

  test("a Go file affects the Python test", async () => {
    example.edit("greeter/main.go", "os.Args[1:]", "os.Args");
    const { stdout } = await example.bk("targets", "//...", "--affected", "HEAD");
    git("checkout", ".");
    assert.match(stdout, /^root\/\/invite:tests\/test_invite\.py$/m);
  });

  test("a genrule runs the Rust program", async () => {
    assert.match(example.read(await example.output("//web:palette")), /^export const greys = \["#000000", "#808080"/);
  });

  test("the Go part builds and tests in the sandbox", async () => {
    assert.match((await example.bk("test", "//greeter/...", "--sandbox")).stderr, /greet_test .*1 case passed/);
    assert.equal((await example.bk("run", "//greeter", "--sandbox", "--", "Ada")).stdout, "Hello, Ada!\n");
  });
});
