// The quick part of `npm run self-build`: the repository's own build file, and the projects that lie below it.

import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, REPOSITORY } from "../support/project.js";

test("the repository's build file has a library for each package, and can be analysed", async () => {
  const project = createProject();
  for (const path of [
    ".buckconfig",
    "BUCK.bk",
    "bin",
    "package.json",
    "package-lock.json",
    "packages",
    "scripts",
    "tsconfig.json",
  ]) {
    fs.cpSync(join(REPOSITORY, path), project.path(path), { recursive: true });
  }
  // In a checkout that has been imported, each package.json would keep the globs of BUCK.bk out of its directory.
  const unimported = ["-c", "import.node="];
  const { stdout } = await project.bk("cquery", "kind(ts_library, deps(//:bk))", ...unimported);
  const packages = fs.readdirSync(join(REPOSITORY, "packages"));
  assert.deepEqual(stdout.match(/(?<=^root\/\/:)\S+/gm).sort(), packages.sort());
  await project.bk("audit", "providers", "//:bk", ...unimported);
});

test("no example is taken for a part of the repository's project", () => {
  const examples = join(REPOSITORY, "examples");
  const roots = fs
    .readdirSync(examples)
    .map((name) => join(examples, name))
    .filter((root) => fs.existsSync(join(root, ".buckconfig")));
  assert.ok(roots.length > 0);
  assert.deepEqual(
    roots.filter((root) => !fs.existsSync(join(root, ".buckroot"))),
    [],
    "these need an empty .buckroot",
  );
});
