// `bk project` on examples/android, whose class path has jars that no dependency names.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { createSdk, NEEDS_ANDROID, NO_SDK } from "../android/sdk.js";
import { javaOptions } from "../support/jvm.js";
import { createProject, REPOSITORY, temporaryDirectory } from "../support/project.js";
import { compileModules, readIntellij } from "./read-project.js";

test("an android_library compiles against the platform, `R` and `BuildConfig`", NEEDS_ANDROID, async () => {
  const env = { ...NO_SDK, ANDROID_HOME: createSdk() };
  const project = createProject({}, javaOptions({ from: join(REPOSITORY, "examples/android"), env }));
  await project.bk("project", "--ide", "intellij");
  const modules = readIntellij(project.root);
  assert.deepEqual(compileModules(modules, temporaryDirectory()), ["com/example/hello/HelloActivity.java"]);
  assert.equal(modules.get("app").dependencies.length, 3);
});
