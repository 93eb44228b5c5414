// Packages of the workspace that compile an addon with the package manager's own node-gyp.

import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createNodeRepository } from "../support/node.js";
import { needs } from "../support/project.js";

for (const manager of ["npm", "pnpm"]) {
  test(`a script finds the node-gyp that ${manager} gives it`, needs(manager), async () => {
    const project = createNodeRepository({ "package.json": { scripts: { build: "node-gyp --version > version" } } });
    await project.native(manager, "install", manager === "npm" ? "--no-audit" : "--lockfile-only");
    await project.bk("import");
    const found = project.read(join(await project.output("//:build"), "version"));
    await project.native(manager, "run", "build");
    assert.equal(found, project.read("version"));
  });
}

test(
  "a binding.gyp is compiled with no script, and again after an edit",
  needs("npm", "python3", "make", "cc", "g++"),
  async () => {
    const project = createNodeRepository({
      "package.json": { scripts: { build: "node -p 'require(\"./build/Release/answer\")' > out" } },
      "package-lock.json": { lockfileVersion: 3, packages: {} },
      "binding.gyp": '{"targets": [{"target_name": "answer", "sources": ["answer.c"]}]}',
      "answer.h": "#define ANSWER 41\n",
      "answer.c": `#include <node_api.h>
#include "answer.h"
NAPI_MODULE_INIT() {
  napi_value answer;
  napi_create_int32(env, ANSWER, &answer);
  return answer;
}
`,
    });
    // With the running Node's headers, node-gyp downloads none.
    const env = { npm_config_nodedir: dirname(dirname(process.execPath)), FORCE_COLOR: undefined };
    const answer = async () => project.read(join(await project.output("//:build", { env }), "out"));
    await project.bk("import");
    assert.equal(await answer(), "41\n");
    project.write({ "answer.h": "#define ANSWER 42\n" });
    assert.equal(await answer(), "42\n");

    for (const manifest of [{ gypfile: false }, { scripts: { preinstall: "true" } }]) {
      project.writeAll({ "package.json": manifest });
      assert.doesNotMatch((await project.bk("targets", "//:")).stdout, /:install\b/);
    }
  },
);

test("pnpm compiles a binding.gyp whatever `gypfile` says", needs("pnpm"), async () => {
  const project = createNodeRepository({ "package.json": { gypfile: false } });
  await project.native("pnpm", "install", "--lockfile-only");
  project.write({ "binding.gyp": '{"targets": []}' });
  await project.bk("import");
  assert.match((await project.bk("targets", "//:")).stdout, /:install\b/);
});
