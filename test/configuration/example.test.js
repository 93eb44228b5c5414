// examples/build-options does what its README says.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, needs, REPOSITORY } from "../support/project.js";

const project = createProject({}, { from: join(REPOSITORY, "examples", "build-options") });
const runApp = async (...args) => execFileSync(await project.output("//:app", ...args), { encoding: "utf8" }).trim();

test("a buckconfig value chooses flags, -c overrides it, and any other value fails", needs("cc"), async () => {
  assert.equal(await runApp(), "product=client mode=debug sanitizer=none flag=1");
  assert.match(await runApp("-c", "foo.bar=buzz"), /flag=2$/);
  const { stderr } = await project.fails("build", "//:app", "-c", "foo.bar=other");
  assert.match(stderr, /cannot configure `flags` of root\/\/:app.*`foo.bar` is `other`/s);
  assert.match(stderr, /root\/\/options:bar-is-baz\n\s+root\/\/options:bar-is-buzz/);
});

test("every combination of options has its own configuration and flags", async () => {
  const sanitizers = {
    "//options:sanitizer[none]": undefined,
    asan: "-fsanitize=address",
    ubsan: "-fsanitize=undefined",
  };
  const combinations = Object.keys(sanitizers).flatMap((sanitizer) =>
    ["debug", "release"].flatMap((mode) => ["client", "server"].map((product) => [sanitizer, mode, product])),
  );
  const patterns = combinations.map((modifiers) => `//:app?${modifiers.join("+")}`);
  const targets = await project.json("ctargets", "--json", ...patterns);
  assert.deepEqual(
    targets.map(({ flags, srcs }) => [
      flags.find((flag) => flag.startsWith("-fsanitize=")),
      flags.includes("-O2"),
      srcs[1],
    ]),
    combinations.map(([sanitizer, mode, product]) => [sanitizers[sanitizer], mode === "release", `root//${product}.c`]),
  );
});

test("options combine in a real build", needs("cc"), async () => {
  const output = await runApp("-m", "release", "-m", "server", "-m", "ubsan");
  assert.equal(output, "product=server mode=release sanitizer=undefined flag=1");
  assert.match(await runApp("--target-platforms", "//options:production"), /^product=server mode=release/);
});

test("going from debug to release and back runs nothing", needs("cc"), async () => {
  const debug = await project.output("//:app");
  assert.notEqual(await project.output("//:app", "-m", "release"), debug);
  assert.equal(await project.output("//:app", "-m", "debug"), debug);
  const { actions, analyses } = await project.ran();
  assert.deepEqual(actions, []);
  assert.deepEqual(
    analyses.filter((label) => !label.includes("//options:")),
    [],
  );
});

test("a product's own targets are skipped for the other product", needs("cc"), async () => {
  assert.match((await project.bk("build", "//...")).stderr, /Skipped 1 incompatible targets:\n.*root\/\/:admin/);
  assert.doesNotMatch((await project.bk("build", "//...", "-m", "server")).stderr, /Skipped/);
});
